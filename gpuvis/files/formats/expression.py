"""The words in which formats of expression are declared. `files.expression` does the reading."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from gpuvis.arrays import Floats
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

if TYPE_CHECKING:
    from gpuvis.files.expression import Expression

Scale = Literal["counts", "linear", "log"]


class Wishes(NamedTuple):
    """What the user said about how to read expression."""

    quantity: str = ""  # which of a format's measures, such as TPM
    tx2gene: Path | None = None
    sum_to_genes: bool = False  # by the genes that the files themselves name
    bootstraps: bool = True
    layer: str = ""

    genes: Sequence[str] = ()  # that must be read, if not all can be


Reader = Callable[[Sequence[Path], Wishes], "Expression"]


@dataclass(frozen=True)
class ExpressionFormat(Format):
    """Its `read` is a `Reader`, which takes all the files of this format at once."""

    # Of the tables that one run leaves in a folder, those of the lowest rank are read.
    rank: Callable[[Path], int] = lambda path: 0


def expression_format(
    name: str,
    title: str,
    files: str,
    matches: Callable[[Head], object],
    read: Reader,
    rank: Callable[[Path], int] = lambda path: 0,
) -> ExpressionFormat:
    return ExpressionFormat(
        name, title, files, ("heatmap",), matches, read, ("modules",), rank=rank
    )


def each_file(read_one: Callable[[Path], "Expression"]) -> Reader:
    """Make a reader that reads each file by itself, and joins their samples."""

    def read(paths: Sequence[Path], wishes: Wishes) -> "Expression":
        from gpuvis.files.expression.joining import side_by_side

        return side_by_side([read_one(path) for path in paths])

    return read


def rank_by_name(*words: str, first: int = 0) -> Callable[[Path], int]:
    """Rank a file by the first of these words that its name holds. With none it comes last."""
    return lambda path: (
        first
        + next((place for place, word in enumerate(words) if word in path.name.lower()), len(words))
    )


@dataclass(frozen=True)
class PerSample:
    """A file per sample, with a row per gene or transcript, whose first column names it."""

    quantities: Mapping[str, Scale]  # the columns that can be shown, the usual one first
    own_name: str  # a pattern for what the tool calls the file, as against the sample's part of it
    annotations: Sequence[str] = ()  # columns that describe the genes, where present
    gene: str = ""  # the one of them that names a transcript's gene
    header: Sequence[str] = ()  # for a file that has none
    tallies: tuple[str, ...] = ()  # rows that are no genes
    # Chooses the quantity from the sum of each over the first few samples.
    choose: Callable[[Mapping[str, float]], str] | None = None
    # Yields the bootstraps of a sample's counts, for the rows with these names.
    draws: Callable[[Path, Sequence[str]], Iterator[Floats]] | None = None
    # Reads a file that is not text: the names, and one quantity.
    binary: Callable[[Path, str], tuple[list[str], Floats] | None] | None = None

    def __call__(self, paths: Sequence[Path], wishes: Wishes) -> "Expression":
        from gpuvis.files.expression.per_sample import read_samples

        return read_samples(self, paths, wishes)


@dataclass(frozen=True)
class Proteins:
    """A search engine's table, in which zero means not detected.

    Each list of headings or patterns holds alternatives, the best first. In a wide table, a
    pattern's group is the sample's name. A long table has a column of `runs`, and plain headings.
    """

    identifiers: Sequence[str]
    quantities: Mapping[str, str]  # patterns, by what `--quantity` calls them
    symbols: Sequence[str] = ()
    descriptions: Sequence[str] = ()
    peptides: Sequence[str] = ()  # patterns for their number in each sample, or else in all
    flags: Sequence[str] = ()  # columns that mark decoys and contaminants
    prefixes: tuple[str, ...] = ()  # of identifiers that do
    runs: Sequence[str] = ()
    sequences: Sequence[str] = ()  # of the peptide in each row of a long table
    q_values: Sequence[str] = ()  # a row of a long table counts if these are at most 0.01
    tracks: Mapping[str, str] = field(default_factory=dict)  # by name, columns that describe runs

    def __call__(self, paths: Sequence[Path], wishes: Wishes) -> "Expression":
        from gpuvis.files.expression.proteins import read_proteins

        return each_file(lambda path: read_proteins(self, path, wishes))(paths, wishes)
