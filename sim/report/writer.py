"""Gathering a run as it goes, and writing its page and plots at the end."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from matplotlib.figure import Figure

from gridbar.controller import Controller, InputError
from gridbar.controller.support.files import PathLike, whole_file
from gridbar.controller.traffic import Trace

from ..running.outcomes import Outcomes
from ..running.summary import Summary
from .names import PortNames, port_names
from .origin import origin_footer
from .page import busiest_places, explorer_data, render_page
from .plots.charts import latency_chart, sources_chart, throughput_chart
from .plots.diagram import space_time_diagram
from .plots.heatmap import heat_map
from .plots.plotting import FORMATS, plot_style, render
from .plots.spacetime import SpaceTime
from .sample import Sampler
from .tallies import Loads, Timeline
from .terms import terms_for


class Report:
    """Takes every batch of a `Run` with paths in `add`, then one call of `write`."""

    def __init__(self, controller: Controller, page: Path | None, folder: Path | None, files: ExitStack) -> None:
        self._switch, self._page, self._folder, self._files = controller.switch, page, folder, files
        self._seed = controller.admission.options.seed
        self._is_line = controller.network.dimensions == 1 and not controller.network.wraps
        self._timeline, self._loads, self._sampler = Timeline(), Loads(controller.network), Sampler(self._is_line)

    def add(self, outcomes: Outcomes) -> None:
        if len(outcomes):
            for gatherer in (self._timeline, self._loads, self._sampler):
                gatherer.add(outcomes)

    def _charts(self, summary: Summary, names: PortNames) -> Iterator[tuple[str, Figure]]:
        yield "load", heat_map(self._loads, self._timeline.steps, names)
        if self._timeline.steps:
            yield "throughput", throughput_chart(self._timeline)
            yield "sources", sources_chart(summary, names.inputs)
        if summary.latencies:
            yield "latency", latency_chart(summary)

    def _save(self, folder: Path, figures: dict[str, Figure], svgs: dict[str, bytes]) -> None:
        for name, figure in figures.items():
            for kind in FORMATS:
                scratch = self._files.enter_context(whole_file(folder / f"{name}.{kind}"))
                scratch.write_bytes(svgs[name] if kind == "svg" and name in svgs else render(figure, kind))

    def write(
        self, summary: Summary, trace: Trace | None = None, backend: str = "model", command: str | None = None
    ) -> None:
        names = port_names(trace.summary() if trace else {})
        selection = self._sampler.selection()
        spacetime = SpaceTime(self._switch, selection.packets) if self._is_line and selection.packets else None
        with plot_style():
            figures = dict(self._charts(summary, names))
            svgs = {name: render(figure, "svg") for name, figure in figures.items()}
            if self._folder:
                diagram = {"space-time": space_time_diagram(spacetime, selection.horizon)} if spacetime else {}
                self._save(self._folder, figures | diagram, svgs)
        if self._page:
            page = render_page(
                svgs,
                explorer_data(self._switch.network, selection, spacetime, names),
                summary=summary.as_dict(),
                trace=trace,
                backend=backend,
                glossary=terms_for(bool(spacetime), bool(self._switch.tiling)),
                origin=origin_footer(self._seed, command),
                network=self._switch.network,
                timeline=self._timeline,
                busiest=busiest_places(self._loads, self._timeline.steps),
                selection=selection,
                names=names.inputs,
            )
            self._page.write_text(page, encoding="utf-8", newline="")


@contextmanager
def _folder_for_plots(path: PathLike) -> Iterator[Path]:
    """A folder made here goes again if nothing is saved in it."""
    folder, is_new = Path(path), not Path(path).exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make that folder ({error.strerror}); give --plots another") from None
    try:
        yield folder
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def open_report(
    controller: Controller, page: PathLike | None = None, plots: PathLike | None = None
) -> Iterator[Report]:
    """Yield a `Report` that goes to the HTML file `page`, the folder `plots`, or both, when the block ends well."""
    with ExitStack() as files:
        folder = files.enter_context(_folder_for_plots(plots)) if plots else None
        yield Report(controller, files.enter_context(whole_file(page)) if page else None, folder, files)
