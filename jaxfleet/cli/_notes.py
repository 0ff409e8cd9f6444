"""What several commands tell the user beside their result."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from jaxfleet.cli._terminal import progress_bar, say, warn
from jaxfleet.formats.results import OutputFolder

if TYPE_CHECKING:
    from jaxfleet.formats.problem import Origin


_FEW_FAILURES = 10  # The intervals of a fit are those of a large sample.
_MOST_PLOTTED = 72  # groups: eight pictures, of about a second each


def warn_of_unused(origin: Origin) -> None:
    """Name the columns of a problem's tables that are neither read nor said to be ignored."""
    for source, text in origin.unused_columns():
        warn(f"{source}: {text}")


def say_if_rough(basis: Sequence[str | None], failures: Sequence[float]) -> None:
    """Say so if some group's intervals rest on its own few failures alone."""
    if any(
        one == "log" and count < _FEW_FAILURES for one, count in zip(basis, failures, strict=True)
    ):
        say(f"\nWith fewer than {_FEW_FAILURES} failures, the intervals are only rough.")


@contextmanager
def saving(folder: OutputFolder) -> Iterator[None]:
    """After Ctrl-C in the block, say which run the folder holds."""
    try:
        yield
    except KeyboardInterrupt:
        state = "has all of this run" if folder.filled else "has nothing of this run"
        warn(f"Interrupted. {folder.path} {state}.")
        raise


def plotted_fits(
    stem: str,
    reasons: Sequence[str | None],
    failures: Sequence[float],
    draw: Callable[[Sequence[int]], Any],
) -> dict[str, bytes]:
    """The pictures of a fit's groups, with progress. ``draw`` gives the figure of some groups.

    A group with no ``failures`` has nothing to show. Of very many, those with the most are drawn.
    """
    from jaxfleet.report import drawn

    fitted = [group for group, reason in enumerate(reasons) if not reason and failures[group]]
    chosen = sorted(sorted(fitted, key=lambda group: -failures[group])[:_MOST_PLOTTED])
    if len(chosen) < len(fitted):
        warn(f"Of {len(fitted):,} groups, the {len(chosen)} with the most failures are plotted.")

    def plots() -> dict[str, bytes]:
        from jaxfleet.report import pages, png

        files, groups = {}, pages(chosen)
        with progress_bar() as progress:
            for done, on_page in enumerate(groups):
                progress("Plotting", done / len(groups))
                files[f"{stem}-{done + 1}.png"] = png(draw(on_page))
        return files

    return drawn(f"A {stem} plot", plots)
