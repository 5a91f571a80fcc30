"""House events, phases, end states, trees without numbers, and the files of other tools."""

import math

import pytest
from trees import floats, from_xml, needs_scram, scram

import airproof
from airproof import InputError
from airproof.symbolic.open_psa.writer import open_psa_text
from support import loaded, run

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
ON = '<set-house-event name="maint"><constant value="true"/></set-house-event>'


def events(**values):
    texts = {k: v if isinstance(v, str) else f'<float value="{v}"/>' for k, v in values.items()}
    found = (f'<define-basic-event name="{k}">{v}</define-basic-event>' for k, v in texts.items())
    return f"<model-data>{''.join(found)}</model-data>"


HOUSE = f"""<define-fault-tree name="F">
<define-gate name="top"><and>{A}<gate name="g"/></and></define-gate>
<define-gate name="g"><or>{B}<house-event name="maint"/></or></define-gate>
<define-house-event name="maint"><constant value="false"/></define-house-event>
</define-fault-tree>"""
YEAR = f"""<define-alignment name="year"><define-phase name="run" time-fraction="0.9"/>
<define-phase name="service" time-fraction="0.1">{ON}</define-phase></define-alignment>"""
AGEING = '<exponential><float value="1e-5"/><system-mission-time/></exponential>'


def test_a_house_event_is_set_and_swept(tmp_path):
    model = from_xml(HOUSE + events(a=0.01, b=0.02))
    for value in ("true", "TRUE", True, 1):
        assert floats(model, {"maint": value}) == {"top": 0.01}
    assert airproof.evaluator(model, "top", ["maint", "a"])([0, 1], 0.5).tolist() == [0.01, 0.5]
    assert airproof.cutsets(model, {"maint": True}).most_probable[0].events == ("a",)
    with pytest.raises(InputError, match="true or false"):
        floats(model, {"maint": 0.5})
    (path := tmp_path / "copy.xml").write_text(open_psa_text(model, ["top"]), encoding="utf-8")
    assert run("sweep", path, "--vary", "maint=false,true").out.split()[-3::2] == [
        "2.00000e-4",
        "1.00000e-2",
    ]
    assert run("sweep", path, "--vary", "maint=0,0.5").code == 2
    assert run("sensitivity", path, "--set", "maint=true").code == 0
    user = f'format = 1\nkind = "fault-tree"\nuses.t = "{path.as_posix()}"\nevents.on = true\n'
    outer = loaded(user + 'gates.all = "t.top and on"')
    assert floats(outer, {"t.maint": "true"}) == {"all": 0.01}
    assert floats(outer, {"on": "false"}) == {"all": 0}


def test_phases_and_their_average():
    found = floats(from_xml(YEAR + HOUSE + events(a=0.01, b=0.02)))
    expected = {"top": 2e-4, "top.year.run": 2e-4, "top.year.service": 0.01, "top.year": 1.18e-3}
    assert found == pytest.approx(expected)
    with pytest.raises(InputError, match="must sum to 1"):
        from_xml(YEAR.replace("0.9", "0.8") + HOUSE + events(a=0.01, b=0.02))


def test_a_phase_has_its_own_time_and_parameters():
    rate = '<define-parameter name="r"><float value="1e-5"/></define-parameter>'
    law = AGEING.replace('<float value="1e-5"/>', '<parameter name="r"/>')
    year = YEAR.replace(ON, f'{ON}<set-parameter name="r"><float value="3e-5"/></set-parameter>')
    model = from_xml(year + HOUSE + rate + events(a=law, b=0.02))
    found = floats(model, {"r": 2e-5, "mission_time": 1000})
    assert found["top.year.run"] == pytest.approx(-0.02 * math.expm1(-0.018))
    assert found["top.year.service"] == pytest.approx(-math.expm1(-0.003))
    mean = float(airproof.evaluate(model, {"mission_time": 1000})["top.year.service.mean"])
    assert mean == pytest.approx(1 + math.expm1(-0.003) / 0.003)
    with pytest.raises(airproof.LimitError, match="a phase has no frequency"):
        airproof.evaluate(model)["top.year.run.frequency"]
    with pytest.raises(InputError, match=r"each phase has its own a\. .* a@year"):
        floats(model, {"a": 0.5})


@needs_scram
def test_phases_are_those_of_scram():
    text = f"<opsa-mef>{YEAR}{HOUSE}{events(a=AGEING, b=0.02)}</opsa-mef>"
    ours, sums = floats(from_xml(text)), list(scram(text).iter("sum-of-products"))
    assert len(sums) == 2
    for found in sums:
        theirs = float(found.get("probability"))
        assert ours[f"top.year.{found.get('phase')}"] == pytest.approx(theirs, rel=1e-5)


def fork(name, formula, works, fails):
    return f"""<fork functional-event="{name}">
    <path state="works"><collect-formula><not>{formula}</not></collect-formula>{works}</path>
    <path state="fails"><collect-formula>{formula}</collect-formula>{fails}</path></fork>"""


def consequence(name, initiator, sequence):
    parts = f'<initiating-event name="{initiator}"/><sequence name="{sequence}"/>'
    return f'<define-consequence name="{name}">{parts}</define-consequence>'


OK, EARLY, LATE = (f'<sequence name="{name}"/>' for name in ("ok", "early", "late"))
PLANT = f"""
<define-initiating-event name="trip"><parameter name="f1"/></define-initiating-event>
<define-initiating-event name="fire"><parameter name="f2"/></define-initiating-event>
<define-initiating-event-group name="any" event-tree="E">
<initiating-event name="trip"/><initiating-event name="fire"/></define-initiating-event-group>
<define-parameter name="f1"><float value="2"/></define-parameter>
<define-parameter name="f2"><float value="0.03"/></define-parameter>
<define-event-tree name="E">
<define-functional-event name="cool"/><define-functional-event name="feed"/>
<define-sequence name="ok"/><define-sequence name="early"/><define-sequence name="late"/>
<initial-state>
{fork("cool", f"<and>{A}{B}</and>", fork("feed", f"<and>{A}{C}</and>", OK, LATE), EARLY)}
</initial-state></define-event-tree>
{consequence("first", "any", "early")}{consequence("second", "trip", "late")}
<define-consequence-group name="inner"><consequence name="first"/></define-consequence-group>
<define-consequence-group name="damage"><consequence-group name="inner"/>
<consequence name="first"/><consequence name="second"/></define-consequence-group>
{events(a='<label>Bus</label><float value="0.1"/>', b=0.2, c=0.3)}"""


def damage(a=0.1, b=0.2, c=0.3):
    return 2.03 * a * b + 2 * a * (1 - b) * c


def test_end_states_total_over_initiating_events():
    model = from_xml(PLANT)
    found = floats(model)
    assert (found["first"], found["damage"]) == pytest.approx((2.03 * 0.02, damage()))
    assert "late" not in found
    assert float(airproof.evaluate(model)["late"]) == pytest.approx(2.03 * 0.024)
    bounds = airproof.evaluate(model, outputs="damage.bounds")
    assert (
        float(bounds["damage.lower"]) - 1e-15 <= damage() <= float(bounds["damage.upper"]) + 1e-15
    )
    assert floats(from_xml(open_psa_text(model, ["damage"])))["damage"] == pytest.approx(damage())
    assert airproof.verify(model, outputs="damage").exit_code == 0


def test_cut_sets_and_importance_across_sequences():
    model = from_xml(PLANT)
    sets = airproof.cutsets(model, output="damage")
    listed = [(cut.events, float(cut.probability)) for cut in sets.most_probable]
    assert [events for events, _ in listed] == [("a", "c"), ("a", "b"), ("a", "b")]
    assert [chance for _, chance in listed] == pytest.approx([0.06, 0.04, 0.0006])
    assert (sets.origins, sets.labels) == (["trip", "trip", "fire"], {"a": "Bus"})
    kept = airproof.cutsets(model, output="damage", cutoff=0.04)
    assert (kept.count, float(kept.omitted)) == (2, pytest.approx(0.0006, rel=1e-4))
    for digits in (6, 30):
        for row in airproof.importance(model, output="damage", digits=digits):
            high, low = (damage(**{row.event: state}) for state in (1, 0))
            measures = [float(x) for x in (row.birnbaum, row.raw, 1 / row.rrw)]
            assert measures == pytest.approx(
                [high - low, high / damage(), low / damage()], rel=1e-5
            )
            assert row.label == "Bus" * (row.event == "a")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"trip"/><sequence name="late', '"trip"/><sequence name="lat', "Did you mean 'late'"),
        ('"inner"><consequence name="first', '"inner"><consequence-group name="damage', "circular"),
        ('<consequence name="second"', '<consequence name="third"', "'third' is not defined"),
    ],
)
def test_bad_consequences(old, new, message):
    with pytest.raises(InputError, match=message):
        from_xml(PLANT.replace(old, new))


@pytest.mark.parametrize("suffix", ["xml", "toml"])
def test_a_tree_without_probabilities(suffix, tmp_path):
    gate = f'<define-gate name="top"><or>{A}<and>{B}{C}</and></or></define-gate>'
    texts = {
        "xml": f"<opsa-mef>{gate}{events(a='', b='', c=0.5)}</opsa-mef>",
        "toml": 'format = 1\nkind = "fault-tree"\ngates.top = "a or b and c"\n'
        'events = { a = {}, b = { description = "Pump" }, c = 0.5 }',
    }
    (path := tmp_path / f"tree.{suffix}").write_text(texts[suffix], encoding="utf-8")
    listed = run("cutsets", path, "--json").json["outputs"]["top"]["most_probable"]
    assert listed == [{"events": x, "probability": None} for x in (["a"], ["b", "c"])]
    assert airproof.cutsets(path, max_order=1).count == 1
    assert "top = a + b*c*(1 - a)" in run("derive", path).out
    assert run("convert", path).code == 0
    for command in ("eval", "importance", "simulate", "verify", "sensitivity", "uncertainty"):
        refused = run(command, path)
        assert refused.code == 2
        assert "has no probability" in refused.err or command == "uncertainty"
    assert floats(path, {"a": 0.5, "b": 0.5}) == {"top": 0.625}
    assert airproof.evaluator(path, "top", ["a", "b"])(0.5, 0.5) == 0.625


def test_certain_events_need_no_variable_unless_they_move():
    model = from_xml(HOUSE + events(a=1, b=0.02))
    derivation = airproof.derive(model)
    assert derivation.holding().network("top").events == ("b",)
    assert set(derivation.holding(["a"]).network("top").events) == {"a", "b"}
    assert airproof.evaluator(model, "top", "a")(0.5) == pytest.approx(0.01)
    assert str(derivation.formula("top")) == "a*b"


def test_the_spellings_of_xfta(tmp_path):
    (path := tmp_path / "tree.xml").write_text(
        f'<!DOCTYPE open-psa><open-psa><define-gate name="top"><or>{A}<false/></or></define-gate>'
        f"{events(a=AGEING.replace('system-', ''))}</open-psa>",
        encoding="utf-8",
    )
    assert floats(path) == {"top": pytest.approx(-math.expm1(-0.0876))}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b'toplevel "top";\n"top" and "a" "b";', "format of Galileo"),
        ("a.FTL", b"PLANT, TOP =\nTOP OR A B\n", "format of SAPHIRE"),
        ("a.json", b'{"version": "1.0", "saphiresolveinput": {}}', "format of SAPHIRE"),
        ("a.fta", b"tree.ped\nS NULL 0\n", "format of OpenFTA"),
        ("a.caf", b"\x00\x01\xff\x00\x81", "format of CAFTA"),
        ("a.toml", b'gates.top = "pand(A, B)"', "priority-AND gate is dynamic"),
        ("a.toml", b'gates.top = "(A wsp B)"', "spare gate is dynamic"),
    ],
)
def test_what_is_not_read_is_named(name, content, message, tmp_path):
    head = b'format = 1\nkind = "fault-tree"\nevents = { A = 0.1, B = 0.1 }\n'
    (path := tmp_path / name).write_bytes(head * name.endswith("toml") + content)
    refused = run("eval", path)
    assert (refused.code, message in refused.err) == (2, True)
