"""The pictures draw what the result holds."""

import dataclasses
import io

import numpy as np
import odd_depot
import pytest
from PIL import Image

import jaxfleet as jf
from jaxfleet.problem._result import Ensemble, Operation
from jaxfleet.report import _ensemble_plots, _front_plot, _gantt_plot
from jaxfleet.report._bound import bound_corners
from jaxfleet.report._figure import as_label, new_figure, png


@pytest.fixture(scope="module")
def depot(tmp_path_factory):
    problem = odd_depot.write_problem(tmp_path_factory.mktemp("depot"))
    return problem, odd_depot.result_for(problem)


@pytest.fixture
def drawn(monkeypatch):
    """The axes of each picture that gets drawn."""
    axes = []
    for module in _ensemble_plots, _front_plot, _gantt_plot:
        monkeypatch.setattr(module, "png", lambda f: axes.append(f.axes[0]) or png(f))
    return axes


def curves(axes):
    return {line.get_label().split(":")[0]: line.get_xydata() for line in axes.lines}


def ensemble_of(restarts):
    random = np.random.default_rng(0)
    steps = random.random((restarts, 20)) * (random.random((restarts, 20)) < 0.5)
    steps[1] = 0
    convergence = random.random((restarts, 4)).cumsum(1)
    attained = np.maximum.accumulate(steps, 1)
    return Ensemble((19.0, 0.0), np.arange(4) * 10, convergence, np.arange(20.0), attained)


def test_front(depot, drawn):
    result = depot[1]
    assert Image.open(io.BytesIO(_front_plot.front_png(result))).format == "PNG"
    points = [[plan.cost, plan.capability] for plan in result.plans]
    lines = curves(drawn[0])
    assert (lines["Plans"].tolist(), lines["Options"].tolist()) == (points, points[1:])
    assert lines["Proven bound"][::2].tolist() == result.bound.tolist()
    _front_plot.front_png(dataclasses.replace(result, bound=np.zeros((0, 2))))
    assert "Proven bound" not in curves(drawn[1])


def test_a_thinned_bound_is_still_a_bound(depot):
    random = np.random.default_rng(0)
    bound = np.sort(random.random((100_000, 2)), axis=0) * [100, 1]
    corners = bound_corners(dataclasses.replace(depot[1], bound=bound))
    assert len(corners) < 5000
    costs = random.uniform(depot[1].plans[0].cost, depot[1].plans[-1].cost, 10_000)
    true, shown = (rows[np.searchsorted(rows[:, 0], costs) - 1, 1] for rows in (bound, corners))
    assert (true <= shown).all() and (shown <= true + 0.002).all()


def test_gantt_has_each_operation_in_its_units_row(depot, drawn):
    plan = depot[1].plans[2]
    _gantt_plot.gantt_png(depot[0].data, plan, "Option 2")
    names = [label.get_text() for label in drawn[0].get_yticklabels()]
    boxes = [path.get_extents() for path in drawn[0].collections[0].get_paths()]
    bars = [(names[round((box.y0 + box.y1) / 2)], box.x0, box.x1) for box in boxes]
    assert bars == [(as_label(stay.unit), stay.start, stay.end) for stay in plan.operations]


def test_long_names_and_many_stations_leave_room_for_the_bars(drawn):
    names = [f"{'W' * 80}{n}" for n in range(15)]
    part = {"shape": 2, "scale": 9, "replace_cost": 1, "repair_time": 1, "bays": 2}
    problem = jf.Problem(
        [part | {"subsystem": name} for name in names],
        [{"unit": names[0], "subsystem": name, "age": 5} for name in names],
        duration=1,
    )
    stays = tuple(Operation(names[0], name, 1, n, n + 1) for n, name in enumerate(names))
    plan = jf.Plan(15, 0.5, 0.5, 15, None, np.full(15, 15), {names[0]: 15}, (names[0],), stays)
    _gantt_plot.gantt_png(problem.data, plan, "Option 1")
    assert drawn[0].bbox.width > 400 and drawn[0].bbox.height > 100


def test_a_name_is_drawn_as_it_is_written():
    pictures = []
    for text, options in (as_label(r"$a^2$ \$"), {}), (r"$a^2$ \$", {"parse_math": False}):
        figure = new_figure(2, 1)
        figure.text(0.1, 0.5, text, **options)
        pictures.append(png(figure))
    assert pictures[0] == pictures[1]


@pytest.mark.parametrize("restarts", [3, 10_001])
def test_ensemble(drawn, restarts):
    ensemble = ensemble_of(restarts)
    _ensemble_plots.ensemble_pngs(ensemble)
    volumes, convergence, attainment, fronts, spread = drawn
    assert volumes.lines[0].get_ydata().tolist() == ensemble.convergence[:, -1].tolist()
    middle = np.sort(ensemble.convergence, axis=0)[restarts // 2]
    assert curves(convergence)["Median"][:, 1].tolist() == middle.tolist()
    ranked = np.sort(ensemble.attained, axis=0)
    for name, row in ("Worst", 0), ("Median", restarts // 2), ("Best", -1):
        assert np.nan_to_num(curves(attainment)[name][:, 1]).tolist() == ranked[row].tolist()
    first = ensemble.attained[0].tolist()
    front = [[first.index(value), value] for value in sorted(set(first) - {0})]
    assert curves(fronts)["Restart 0"].tolist() == front
    assert len(curves(fronts)["Restart 1"]) == 0
    assert [value for _, value in front] in [list(line.get_ydata()) for line in spread.lines]


def test_restart_pictures_come_and_go_with_the_restarts(depot, tmp_path):
    problem, result = depot
    jf.save(problem, dataclasses.replace(result, ensemble=ensemble_of(2)), tmp_path)
    assert len(list(tmp_path.glob("restarts-*.png"))) == 5
    jf.save(problem, result, tmp_path)
    assert not list(tmp_path.rglob("restarts-*"))


def test_every_station_of_a_gantt_chart_has_its_own_look_and_its_name():
    stations = [f"S{n}" for n in range(200)]
    parts = [{"subsystem": s, "shape": 2, "scale": 9, "replace_time": 1} for s in stations]
    operations = tuple(Operation("A", s, 1, n, n + 1.0) for n, s in enumerate(stations))
    fleet = [{"unit": "A", "subsystem": s, "age": 1} for s in stations]
    problem = jf.Problem([part | {"replace_cost": 1} for part in parts], fleet, duration=1)
    plan = jf.Plan(1, 1, 0, 200, None, np.ones(200, np.int32), {"A": 200}, ("A",), operations)
    axes = new_figure(9, 9).subplots()
    _gantt_plot.draw_gantt(axes, plan, problem.data)
    legend = axes.get_legend()

    def look(artist):
        colours = np.ravel([artist.get_facecolor(), artist.get_edgecolor()])
        return artist.get_hatch(), *colours

    name_of = {
        look(key): text.get_text()
        for key, text in zip(legend.legend_handles, legend.get_texts(), strict=True)
    }
    starts = {name_of[look(bars)]: bars.get_paths()[0].vertices[0, 0] for bars in axes.collections}
    assert starts == {station: n for n, station in enumerate(stations)}
