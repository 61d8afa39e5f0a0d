"""What the readers of networks, trips and nodes give."""

from dataclasses import dataclass, field, replace

from blockadmm._base.arrays import Array


@dataclass(frozen=True)
class Rows:
    """Columns of numbers or words, the line of each row, and metadata with their lines."""

    name: str
    columns: dict[str, Array]
    lines: Array
    stated: dict[str, float] = field(default_factory=dict)
    stated_on: dict[str, int] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)

    def only(self, rows: Array) -> "Rows":
        """These rows alone."""
        return replace(
            self,
            columns={name: values[rows] for name, values in self.columns.items()},
            lines=self.lines[rows],
            words={name: [words[i] for i in rows] for name, words in self.words.items()},
        )

    def place(self, rows: Array) -> str:
        """The file and the first few lines of these rows."""
        lines = list(dict.fromkeys(self.lines[rows].tolist()))
        more = f" and {len(lines) - 3} more" if len(lines) > 3 else ""
        return f"{self.name}, line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:3]))}{more}"
