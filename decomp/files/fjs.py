"""Flexible job shop files: jobs and machines on the first line, then each job's operations and their machines.

In the classic dialect of the OR-Library, a job's line is pairs of a machine and a time, one for each machine.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from decomp.files.content import decode
from decomp.files.findings import Findings
from decomp.plant import consistency, values
from decomp.plant.errors import InputError

MOST_MEGABYTES = 4
_NUMBER = re.compile(r"\d{1,15}(?:[.,]\d{0,20})?", re.ASCII)
_SHORTEST_TIME, _LONGEST_TIME = 1e-6, 10**6  # so that the costs drawn from them are usable numbers

Job = list[dict[int, float]]  # for each operation, the time on each machine
Token = tuple[int, str]  # with its line
Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Shop:
    machines: int
    jobs: list[Job]  # machines count from 0


def parse_shop(content: bytes, findings: Findings) -> Shop:
    texts = enumerate(decode(content)[0].splitlines(), 1)
    lines = [(number, words) for number, line in texts if (words := line.partition("#")[0].split())]
    if not lines:
        raise InputError("the file is empty")
    (first, head), *body = _from_classic(lines) or lines
    if not 2 <= len(head) <= 3 or not all(map(_NUMBER.fullmatch, head)):
        raise InputError(f"line {first}: a flexible job shop file starts with the numbers of jobs and of machines")
    heading = ((first, word) for word in head)
    count = _whole(heading, first, "the number of jobs", 1, consistency.MOST_PARTS)
    machines = _whole(heading, first, "the number of machines", 1, consistency.MOST_MACHINE_TYPES)

    # With a line for each job, a mistake in one does not hide those in the next. Other files wrap their lines.
    groups = [([line], 1) for line in body] if len(body) == count else [(body, count)]
    jobs: list[Job] = []
    for group, wanted in groups:
        tokens = ((number, word) for number, words in group for word in words)
        try:
            jobs += [_job(tokens, group[-1][0] if group else first, machines, findings) for _ in range(wanted)]
            if surplus := next(tokens, None):
                whose = "this job's last operation" if len(body) == count else f"the last of the {count} jobs"
                raise InputError(f"line {surplus[0]}: {values.quote(surplus[1])} follows {whose}")
        except InputError as error:
            findings.problem("", error.problems[0])
    findings.refuse()
    if (operations := sum(map(len, jobs))) > consistency.MOST_OPERATIONS:
        raise InputError(f"{operations:,} operations are more than the limit of {consistency.MOST_OPERATIONS:,}")
    return Shop(machines, _counted_from_zero(jobs, machines, findings))


def _from_classic(lines: list[Line]) -> list[Line] | None:
    """In the flexible dialect, if every job visits every machine once. Lines of text around the numbers are skipped."""
    numeric = [(number, words) for number, words in lines if all(word.isascii() and word.isdigit() for word in words)]
    if not numeric or len(numeric[0][1]) != 2 or any(len(word) > 15 for _, words in numeric for word in words):
        return None
    (count, machines), body = map(int, numeric[0][1]), numeric[1:]
    if len(body) != count or machines < 2 or any(len(words) != 2 * machines for _, words in body):
        return None
    visits = {tuple(sorted(map(int, words[::2]))) for _, words in body}
    if visits not in ({tuple(range(machines))}, {tuple(range(1, machines + 1))}):
        return None

    def flexible(words: list[str]) -> list[str]:
        return [str(machines), *(word for at in range(0, len(words), 2) for word in ("1", *words[at : at + 2]))]

    return [numeric[0], *((number, flexible(words)) for number, words in body)]


def _job(tokens: Iterator[Token], last: int, machines: int, findings: Findings) -> Job:
    job = []
    for _ in range(_whole(tokens, last, "the number of operations", 1, consistency.MOST_OPERATIONS)):
        times: dict[int, float] = {}
        for _ in range(_whole(tokens, last, "the number of an operation's machines", 1, 2 * machines)):
            machine = _whole(tokens, last, "a machine's number", 0, machines)
            line, time = _number(tokens, last, "a time")
            if time > _LONGEST_TIME:
                raise InputError(f"line {line}: a time must be at most {_LONGEST_TIME:,}, but is {time:,}")
            if times.setdefault(machine, time) != time:
                raise InputError(f"line {line}: an operation lists machine {machine} twice, with different times")
        if min(times.values()) >= _SHORTEST_TIME:
            job.append(times)
        else:
            findings.note(f"line {line}", "an operation that takes no time was left out")
    if not job:
        raise InputError(f"line {line}: none of this job's operations takes any time")
    return job


def _number(tokens: Iterator[Token], last: int, what: str) -> tuple[int, float]:
    line, word = next(tokens, (last, ""))
    if not word:
        raise InputError(f"line {line}: ends where {what} should follow; a count is wrong, or the file is cut off")
    if not _NUMBER.fullmatch(word):
        raise InputError(f"line {line}: {what} must be a number of at least 0, not {values.quote(word)}")
    number = float(word.replace(",", "."))
    return line, int(number) if number.is_integer() else number


def _whole(tokens: Iterator[Token], last: int, what: str, least: int, most: int) -> int:
    line, number = _number(tokens, last, what)
    if not isinstance(number, int) or not least <= number <= most:
        raise InputError(f"line {line}: {what} must be a whole number from {least} to {most:,}, but is {number}")
    return number


def _counted_from_zero(jobs: list[Job], machines: int, findings: Findings) -> list[Job]:
    used = {machine for job in jobs for times in job for machine in times}
    if {0, machines} <= used:
        raise InputError(f"the jobs use machines 0 and {machines}, but the first line says that there are {machines}")
    if used.isdisjoint({0, machines}):
        findings.note("", f"No job uses machine 0 or machine {machines}; the machines were taken to count from 1")
    first = 0 if 0 in used else 1
    return [[{machine - first: time for machine, time in times.items()} for times in job] for job in jobs]
