"""`python -m tests.suites.wrong` prints the table of docs/reference/wrong-solvers.md."""

from tests.suites.wrong import trial


def row(solver):
    results = [(case, verdict) for case, verdict in trial.on_corpus(solver) if verdict != "skipped"]
    caught = [case for case, verdict in results if verdict == "disagree"]
    cells = [solver.__doc__, f"{len(caught)} of {len(results)}", f"`{caught[0].id}`" if caught else "none"]
    if found := trial.fuzzed(solver):
        tries, problem = found
        return [*cells, str(tries), f"{len(problem.times)} to {len(trial.shrunk(solver, problem).times)}"]
    return [*cells, "not found", ""]


if __name__ == "__main__":
    print("| mistake | cases failed | the smallest | fuzzed until it fails | harvests, then shrunk |")
    print("| --- | ---: | --- | ---: | ---: |")
    for solver in trial.SOLVERS:
        print("|", " | ".join(row(solver)), "|", flush=True)
