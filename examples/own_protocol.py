"""A scoring rule of your own, which runs, resumes, verifies and gets a table.

Run `python examples/own_protocol.py`. Run it again, and it checks the saved runs and keeps them.
"""

from dataclasses import dataclass, replace

from heatpump_tariff.benchmarks import SUITES, Claim, Protocol, Score, outcome_record, run_benchmark
from heatpump_tariff.leaderboard import load_board, verify, write_board


@dataclass(frozen=True)
class NextWinter(Protocol):
    """A tuner searches in one year. It pays for its answer in another, with a fine for breaking a limit."""

    year: int = 1060
    fine_eur: float = 10.0
    lost_eur: float = 1000.0

    def run(self, job):
        search = job.tune()
        if search.error or not (answer := search.best or search.closest):
            return {"error": search.error or "Every evaluation failed."}
        outcome, _, error = job.play(answer.parameters, self.year)
        stored = outcome and outcome_record(outcome, job.suite.objective)
        return {"parameters": answer.parameters, "outcome": stored, "error": error}

    def claims(self, suite, header, run):
        if run["outcome"]:
            yield Claim("its answer", run["parameters"], run["outcome"], self.year)

    def score(self, basis, entry):
        return Score([[self.paid_eur(run["outcome"]) for run in runs] for runs in basis.runs(entry)])

    def paid_eur(self, outcome):
        if outcome is None:
            return self.lost_eur
        return outcome["heating_eur"] + self.fine_eur * (max(outcome["constraints"]) > 0)


SUITE = replace(SUITES["homes-quick"], name="next-winter", budget=15, protocols={"tuner": NextWinter()})

if __name__ == "__main__":
    run_benchmark(SUITE, ["random", "fixed-guess"], "next-winter/runs")
    board = load_board("next-winter/runs", suite=SUITE)
    print(verify(board))
    for row in board.tuners():
        print(f"{row.rank} {row.name}: {row.score:.2f} EUR ({row.score_low:.2f} to {row.score_high:.2f})")
    write_board(board, "next-winter/board")
