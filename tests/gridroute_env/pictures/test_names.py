"""Any name can be drawn, in every format."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import gridroute_env as gr
from gridroute_env.pictures.charts import chart_png, chart_svg
from gridroute_env.pictures.pictured import Chart, Story
from gridroute_env.pictures.surfaces.window import Window

from scenes import Shown, standing

NAMES = ["a\x01\x1b\0\x0b\n\x7f\x9f\uffffb", "a\udc80\ud800b", r"_a --> $\oops{$ <b> & --"]


class Told(Shown):
    def story(self):
        name = self.scenes()[0].title
        return Story([(name, name), (name, name)], [chart_of(name)], [name], name, [name])


def chart_of(name):
    line = np.array([[0, 1], [1, 2]])
    return Chart(name, name, name, {name: line, "b": line}, {}, {name: line}, {name: (1, 1)})


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", NAMES, ids=["controls", "surrogates", "markup"])
def test_a_name_breaks_no_picture(tmp_path, name):
    scene = standing(2, steps=1, size=(3, 4), stops=(np.array([(0, 0)]),), stop_names=(name,))
    for kind in ("svg", "pdf", "png", "gif", "html"):
        gr.export(Told(replace(scene, title=name, summary=name)), tmp_path / f"a.{kind}", 600)
    ElementTree.parse(tmp_path / "a.svg")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert not set(page) & set("\x01\x1b\0\x0b\x7f\x9f\uffff")
    ElementTree.fromstring(chart_svg(chart_of(name)))
    assert chart_png(chart_of(name)).startswith(b"\x89PNG")
    Window(name, (600, 400)).close()
