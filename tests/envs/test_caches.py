"""Whatever happens to a file in a cache, the answer is the same and the cache is whole afterwards."""

import os
import runpy
import shutil

import numba
import pytest
from heatpump_tariff.envs.core import cache
from heatpump_tariff.envs.core.jit import compiled

KERNEL = """
from heatpump_tariff.envs.core.jit.compiled import kernel

@kernel
def scale(value):
    return value * 1234.5
"""


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def put_a_folder_there(path):
    path.unlink()
    path.mkdir()


DAMAGES = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: os.truncate(path, path.stat().st_size // 2),
    "flipped": flip_a_bit,
    "no-text": lambda path: path.write_bytes(b"\xff\xfe\x80"),
    "deleted": lambda path: path.unlink(),
}


@pytest.fixture
def text_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    return tmp_path


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("file", ["model.json", "model.json.sha256"])
def test_damaged_text_is_made_again(text_folder, damage, file):
    cache.cached_text("model.json", lambda: "[1.25, 2.5]")
    DAMAGES[damage](text_folder / file)
    assert cache.cached_text("model.json", lambda: "[1.25, 2.5]") == "[1.25, 2.5]"
    assert cache.cached_text("model.json", pytest.fail) == "[1.25, 2.5]"


def test_text_in_anothers_place_is_made_again(text_folder, caplog):
    cache.cached_text("one", lambda: "1")
    for suffix in ("", ".sha256"):
        shutil.copy(text_folder / f"one{suffix}", text_folder / f"two{suffix}")
    assert cache.cached_text("two", lambda: "2") == "2" and "fails its checksum" in caplog.text


def test_text_that_can_be_neither_read_nor_replaced_is_made_each_time(text_folder, caplog):
    cache.cached_text("one", lambda: "1")
    put_a_folder_there(text_folder / "one")
    assert cache.cached_text("one", lambda: "1") == "1" and "could not be cached" in caplog.text


@pytest.fixture
def run_anew(tmp_path, monkeypatch):
    """Runs a kernel as a new process would. Gives its answer, and whether its code came from the disk."""
    (source := tmp_path / "scaling.py").write_text(KERNEL)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    compiled._say_once.cache_clear()

    def run():
        scale = runpy.run_path(str(source), run_name=__name__)["scale"]
        answer, (code,) = scale(2.0), scale.compiled.values()
        return answer, bool(code.stats.cache_hits)

    assert run() == (2469, False)
    return run


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("suffix", ["nbc", "nbi", "sha256"])
def test_damaged_machine_code_is_compiled_again(run_anew, tmp_path, damage, suffix, caplog):
    (path,) = tmp_path.rglob(f"*.{suffix}")
    DAMAGES[damage](path)
    assert [run_anew(), run_anew()] == [(2469, False), (2469, True)]
    assert "failed on" not in caplog.text  # the compiler is not blamed


def test_machine_code_that_cannot_be_replaced_is_passed_over(run_anew, tmp_path, caplog):
    (path,) = tmp_path.rglob("*.nbi")
    put_a_folder_there(path)
    assert run_anew() == (2469, False) and f"cannot be kept in {path.parent}" in caplog.text


def test_a_full_disk_does_not_stop_a_kernel(run_anew, tmp_path, caplog, monkeypatch):
    def refuse(*paths):
        raise OSError(28, "No space left on device")

    shutil.rmtree(tmp_path / "__pycache__")
    monkeypatch.setattr(os, "replace", refuse)
    assert run_anew() == (2469, False) and "No space left" in caplog.text
