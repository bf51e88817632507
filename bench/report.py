"""From the measurements, as they are saved in JSON, to tables in Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bench.contenders import CONTENDERS, GEMMS, PEERS

Data = dict[str, Any]


@dataclass
class Row:
    """One case at one number of threads."""

    case: Data
    threads: int

    @property
    def name(self) -> str:
        return self.case["name"]

    def result(self, contender: str) -> Data:
        key = contender, self.threads
        return next((r for r in self.case["results"] if (r["contender"], r["threads"]) == key), {})

    def time(self, *contenders: str) -> float | None:
        """That of the fastest."""
        times = [self.result(contender).get("seconds") for contender in contenders]
        return min(filter(None, times), default=None)

    def speed(self, ours: str, *others: str) -> float | None:
        """How many times as fast as the fastest of the others."""
        mine, theirs = self.time(ours), self.time(*others)
        return theirs / mine if mine and theirs else None

    @property
    def of_gemm(self) -> float | None:
        return self.speed("out", *GEMMS)

    @property
    def of_peer(self) -> float | None:
        return self.speed("call", *PEERS)

    @property
    def of_roofline(self) -> float | None:
        roofs, seconds = self.case["roofs"][str(self.threads)], self.time("out")
        least = max(self.case["flops"] / roofs["peak"], self.case["traffic"] / roofs["bandwidth"])
        return seconds and least / 1e9 / seconds

    @property
    def of_one_thread(self) -> float | None:
        alone, seconds = Row(self.case, 1).time("out"), self.time("out")
        return alone / seconds if alone and seconds and self.threads > 1 else None


def rows_of(data: Data, *families: str) -> list[Row]:
    return [
        Row(case, threads)
        for case in data["cases"]
        if not families or case["family"] in families
        for threads in sorted({result["threads"] for result in case["results"]})
    ]


def duration(seconds: float) -> str:
    unit, scale = next(
        u for u in [("s", 1), ("ms", 1e-3), ("µs", 1e-6)] if seconds >= u[1] or u[1] < 1e-5
    )
    return f"{seconds / scale:.{3 if seconds / scale < 999 else 4}g} {unit}"


def _number(value: float | None, form: str = ".2f") -> str:
    return "" if value is None else format(value, form)


def table(title: str, header: list[str], lines: Iterable[list[Any]]) -> Iterator[str]:
    body = list(lines)
    if body:
        yield f"\n## {title}\n"
        for cells in [header, ["---"] * len(header), *body]:
            yield "| " + " | ".join(map(str, cells)) + " |"


def _cell(result: Data, field: str) -> str:
    if result.get(field) is None:
        return result.get("note", "") if field == "seconds" else ""
    if field == "extra_bytes":
        return f"{result[field] / 2**20:.0f}"
    return "~" * result["estimated"] + duration(result[field])


def _summary(row: Row) -> list[Any]:
    seconds, peer = row.time("out"), min(PEERS, key=lambda name: row.time(name) or float("inf"))
    return [
        row.name,
        row.threads,
        _cell(row.result("out"), "seconds"),
        _number(seconds and row.case["flops"] / seconds / 1e9, ".1f"),
        _number(row.of_roofline, ".0%"),
        _number(row.of_gemm),
        f"{row.of_peer:.2f} {peer}" if row.of_peer else "",
        _number(row.speed("call", "numpy-loop"), ".1f"),
        _number(row.speed("out", "cpp-loop"), ".1f"),
        _number(row.of_one_thread),
        _cell(row.result("out"), "extra_bytes"),
    ]


def tables(data: Data) -> Iterator[str]:
    yield from table("Machine", ["what", "which"], map(list, data["machine"].items()))
    roofs = [(count, roof) for case in data["cases"] for count, roof in case["roofs"].items()]
    yield from table(
        "Roofs, least and greatest of the measurements beside each case",
        ["threads", "FMA peak, GFLOP/s", "copy, GB/s"],
        (
            [
                threads,
                *(
                    f"{min(v):.0f} to {max(v):.0f}"
                    for key in ("peak", "bandwidth")
                    for v in [[r[key] for c, r in roofs if c == threads]]
                ),
            ]
            for threads in sorted({count for count, _ in roofs})
        ),
    )
    yield from table(
        "Symtensor: times as fast as each baseline",
        [
            "case",
            "threads",
            "time",
            "GFLOP/s",
            "of roofline",
            "bare GEMM",
            "best peer",
            "NumPy loop",
            "C++ loop",
            "one thread",
            "extra MiB",
        ],
        map(_summary, rows_of(data, "paper", "design", "memory", "stv")),
    )
    present = [name for name in CONTENDERS if any(row.result(name) for row in rows_of(data))]
    for title, field in [
        ("Best time (~ is scaled up from a part)", "seconds"),
        ("First call", "first_call"),
        ("Peak MiB beyond operands and result", "extra_bytes"),
    ]:
        yield from table(
            title,
            ["case", "threads", *present],
            (
                [row.name, row.threads, *(_cell(row.result(name), field) for name in present)]
                for row in rows_of(data)
            ),
        )
    yield from table(
        "Sums and transposes",
        ["tensor", "operation", "threads", "GB/s", "of copy"],
        (
            [
                e["tensor"],
                f"`{e['operation']}`",
                e["threads"],
                f"{e['rate']:.1f}",
                f"{e['rate'] / e['bandwidth']:.0%}",
            ]
            for e in data["algebra"]
        ),
    )
    yield from table(
        "Planning",
        ["group", "blocks", "time", "KiB"],
        (
            [e["group"], e["blocks"], duration(e["seconds"]), e["bytes"] // 1024]
            for e in data["planning"]
        ),
    )
    yield from table(
        "Small contractions between calls of PySCF",
        ["threads", "time"],
        ([e["threads"], duration(e["seconds"])] for e in data.get("pyscf", [])),
    )
    yield from table(
        "Speed over a baseline",
        ["what", "threads", "ratio", "goal"],
        (
            [e["what"], e["threads"], f"{e['ratio']:.2f}", f"{e['goal']:.2f}"]
            for e in data["ratios"]
        ),
    )
