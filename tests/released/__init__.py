import pytest

pytest.register_assert_rewrite(f"{__name__}.answers", f"{__name__}.folders")
