"""A campaign from its options to its stored results."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bcopt
from bcopt.io.progress import Progress, tracked
from bcopt.io.terminal import note
from bcopt.model.certificate import digest
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem
from bcopt.suites.campaign import pools, sources
from bcopt.suites.campaign import record as records
from bcopt.suites.campaign.jobs import Check, Shrink
from bcopt.suites.campaign.record import Record
from bcopt.suites.campaign.settings import Settings
from bcopt.suites.campaign.store import Manifest, Store

DEFAULT_COUNT = 60


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How a run works. Unlike the settings, this may change from one run to the next."""

    workers: int | None
    scheduler: str | None
    timeout: float
    shrink_seconds: float
    retry: bool


def run(store: Store, chosen: Mapping[str, Any], effort: Effort) -> None:
    """Start, resume or extend the campaign in `store`.

    `chosen` has the settings that the user gave, and perhaps a "count". The others are as stored.
    """
    chosen = dict(chosen)
    if "folder" in chosen:
        sources.files_in(chosen["folder"])
        chosen["folder"] = _relative(chosen["folder"], store.folder)
    # Mistakes in the options or the address show before anything is written.
    settings = _settings(store, chosen)
    with closing(_pool(settings, effort)) as pool, store.locked():
        if settings != _settings(store, chosen):
            raise InputError(f"another campaign has just started in {store.folder}")
        work = _Run(store, settings, effort)
        count, jobs = work.random_jobs(chosen.get("count")) if settings.folder is None else work.file_jobs()
        work.check(pool, count, jobs)
        work.shrink(pool)


def _relative(folder: Path, results: Path) -> str:
    """So that the two folders can be moved together, and a run resumed from any directory."""
    try:
        return Path(os.path.relpath(os.path.realpath(folder), os.path.realpath(results))).as_posix()
    except ValueError:  # they are on different Windows drives
        return os.path.realpath(folder)


def _settings(store: Store, chosen: Mapping[str, Any]) -> Settings:
    given = {name: value for name, value in chosen.items() if name != "count"}
    stored = store.manifest()
    settings = Settings(**given) if stored is None else stored.settings
    if differences := settings.differences(given):
        raise InputError(
            f"{store.folder} holds a campaign with other settings: {'; '.join(differences)}. "
            "Give --output another folder to start a new one"
        )
    settings.refuse_idle_options(chosen)
    return settings


def _pool(settings: Settings, effort: Effort) -> pools.Pool:
    if effort.scheduler is not None:
        return pools.Cluster(effort.scheduler, settings.methods)
    return pools.Cores(effort.workers or pools.usable_cores(), settings.methods)


def _is_current(record: Record, content: Problem | str | None) -> bool:
    """By the problem's numbers, so that a change in a trace that the file names is noticed too."""
    if isinstance(content, Problem):
        return bool(record["problem_sha256"] == digest(content))
    return (record["outcome"], record["reason"]) == ("invalid", content)


class _Run:
    def __init__(self, store: Store, settings: Settings, effort: Effort) -> None:
        self._store, self._settings, self._effort = store, settings, effort
        self._results, _ = store.results()

    def random_jobs(self, count: int | None) -> tuple[int, Iterator[Check | Record]]:
        """The number of problems in all, and the jobs of those that are due."""
        stored, settings = self._store.manifest(), self._settings
        asked = count or (stored.count if stored else DEFAULT_COUNT)
        count = max([asked, *(sources.count_reaching(settings, name) for name in self._results)])
        if count > asked:
            note(f"the results reach problem {count:,} already, so that is the count")
        return count, (
            Check(name, family, index, settings, self._effort.timeout)
            for name, family, index in sources.numbered(settings, count)
            if self._is_due(name)
        )

    def file_jobs(self) -> tuple[int, Iterator[Check | Record]]:
        """Files are read twice, since all their problems together may not fit in memory."""
        folder = Path(os.path.realpath(self._store.folder / str(self._settings.folder)))
        files, names, current = sources.files_in(folder), [], set()
        for name in tracked("Reading", files):
            if (content := sources.read(folder / name)) is not None:
                names.append(name)
            if name in self._results and _is_current(self._results[name], content):
                current.add(name)
        if not names:
            raise InputError(f"{folder} holds no problem")
        if left_out := len(files) - len(names):
            note(f"files left out, as other documents or cases meant to be invalid: {left_out}")
        self._withdraw(self._results.keys() - current)
        return len(names), (self._file_job(folder, name) for name in names if self._is_due(name))

    def _file_job(self, folder: Path, name: str) -> Check | Record:
        """Or the result, if there is nothing to check."""
        problem = sources.read(folder / name, note) or "it holds no problem"
        if isinstance(problem, str):
            return records.unchecked(name, None, None, "invalid", problem)
        family = "+".join(problem.extensions) or "base"
        return Check(name, family, problem, self._settings, self._effort.timeout)

    def check(self, pool: pools.Pool, count: int, jobs: Iterator[Check | Record]) -> None:
        stored = self._store.manifest()
        self._store.write_manifest(
            Manifest(stored.version if stored else bcopt.__version__, self._settings, count)
        )
        self._store.mend()
        done = [record["outcome"] for name, record in self._results.items() if not self._is_due(name)]
        if done:
            note(f"{len(done):,} of {count:,} problems have a result in {self._store.folder}")

        def keep(record: Record, problem: Problem | None = None) -> None:
            self._keep(record, problem)
            progress.advance(record["outcome"])

        def checks() -> Iterator[Check]:
            for job in jobs:
                if isinstance(job, Check):
                    yield job
                else:
                    keep(job)

        with Progress("Checking", count, done) as progress:
            for record, problem in pools.completed(pool, checks()):
                keep(record, problem)

    def shrink(self, pool: pools.Pool) -> None:
        """Last, so that a slow search never holds up the results."""
        due = [
            record
            for record in self._results.values()
            if record["outcome"] == "disagree" and not self._store.problem_path(record, shrunk=True).exists()
        ]
        if not due or not self._effort.shrink_seconds:
            return
        with Progress("Shrinking", len(due)) as progress:
            for record, smaller in pools.completed(pool, self._shrink_jobs(due)):
                if isinstance(smaller, Problem):
                    self._store.save_problem(record, smaller, shrunk=True)
                else:
                    note(f"{record['id']} could not be shrunk: {smaller}")
                progress.advance()

    def _shrink_jobs(self, due: list[Record]) -> Iterator[Shrink]:
        for record in due:
            if isinstance(problem := sources.read(path := self._store.problem_path(record)), Problem):
                yield Shrink(
                    record, problem, self._settings, self._effort.shrink_seconds, self._effort.timeout
                )
            else:
                note(f"{path} is missing or damaged; --retry saves it again")

    def _withdraw(self, names: set[str]) -> None:
        """Before any check, so that a run that is cut short counts no result of a file that has changed."""
        if names:
            self._store.mend()
        for name in sorted(names):
            self._store.append(records.unchecked(name, None, None, records.WITHDRAWN, "changed or gone"))
            del self._results[name]

    def _is_due(self, name: str) -> bool:
        record = self._results.get(name)
        return record is None or (self._effort.retry and record["outcome"] != "agree")

    def _keep(self, record: Record, problem: Problem | None) -> None:
        if problem is not None:  # first, so that no record lacks its problem
            self._store.save_problem(record, problem)
        self._store.append(record)
        if record["outcome"] == "agree":
            self._results.pop(record["id"], None)  # it is not needed again, and there may be millions
        else:
            self._results[record["id"]] = record
