"""`python -m tests.suites.wrong` prints the tables of docs/reference/wrong-solvers.md."""

from tests.suites.wrong import slot_trial, slotted, trial


def row(judge, solver):
    verdicts = trial.on_corpus(solver, long=False) if judge is trial else judge.on_corpus(solver)
    results = [(case, verdict) for case, verdict in verdicts if verdict != "skipped"]
    caught = [case for case, verdict in results if verdict == "disagree"]
    cells = [solver.__doc__, f"{len(caught)} of {len(results)}", f"`{caught[0].id}`" if caught else "none"]
    if found := judge.fuzzed(solver):
        tries, problem = found
        return [*cells, str(tries), f"{judge.size(problem)} to {judge.size(judge.shrunk(solver, problem))}"]
    return [*cells, "not found", ""]


if __name__ == "__main__":
    for judge, solvers, unit in ((slot_trial, slotted.SOLVERS, "slots"), (trial, trial.SOLVERS, "harvests")):
        print(f"\n| mistake | cases failed | the smallest | fuzzed until it fails | {unit}, then shrunk |")
        print("| --- | ---: | --- | ---: | ---: |")
        for solver in solvers:
            print("|", " | ".join(row(judge, solver)), "|", flush=True)
