"""The engine as a child process: its words, its environment, and its end."""

import json
import os
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("qgis")

KEY = "k3y" * 4


def engines_writing_to(folder):
    wanted = f"--out={folder}".encode()
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            found += [process.name] if wanted in (process / "cmdline").read_bytes() else []
        except OSError:
            continue
    return found


def test_bad_input_gives_the_engines_sentence(qgis, cli, tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("site,year,count\na,2000,3\na,2001,many\n")
    sentence = cli("trim", "--counts", counts, "--out", tmp_path / "out").stderr.strip()[len("Error: ") :]
    done = qgis.toolbox.run("trim", COUNTS=qgis.layers.add(counts))
    assert "many" in sentence
    assert not done["ok"]
    assert [error.splitlines()[0] for error in done["errors"]] == [sentence]


def test_an_option_that_the_engine_names_is_found_in_the_dialog(qgis, samples):
    done = qgis.toolbox.run("growth", COUNTS=samples / "series.csv", SEED=2.5)
    assert done["errors"][0].splitlines() == [
        "--seed must be a whole number, not '2.5'.",
        "In QGIS, --seed is “Random seed”, under Advanced Parameters.",
    ]


def test_missing_inputs_are_named(qgis, tmp_path):
    assert "(ROUTES) is required" in qgis.toolbox.run("buffer-routes")["refused"]
    assert "neither a file nor a layer" in qgis.toolbox.run("buffer-routes", ROUTES=tmp_path / "no.gpkg")["errors"][0]


def test_cancel_ends_the_engine_and_leaves_nothing(qgis, samples, tmp_path):
    out = tmp_path / "out"
    done = qgis.toolbox.run("growth", COUNTS=samples / "series.csv", BOOTSTRAP=100_000, OUT=out, cancel_at=1)
    assert not done["ok"]
    assert 1 <= max(done["progress"]) < 100
    assert not engines_writing_to(out)
    assert not out.exists()


def test_cancel_ends_an_engine_that_will_not_stop(qgis, scripted_engine, tmp_path):
    scripted_engine(
        "signal.signal(signal.SIGTERM, signal.SIG_IGN)\nemit('progress', fraction=0.5, message='')\ntime.sleep(300)"
    )
    assert not qgis.toolbox.run("demo", OUT=tmp_path, cancel_at=50)["ok"]
    assert not engines_writing_to(tmp_path)


def test_poisoned_variables_do_not_reach_the_engine(qgis, samples, tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the numpy of QGIS')")
    (tmp_path / "proj.db").write_text("the database of another PROJ")
    qgis.state.set_variables(**dict.fromkeys(("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA"), tmp_path))
    done = qgis.toolbox.run("extract-abundance", ROUTES=samples / "routes.gpkg", ABUNDANCE=samples / "abundance.tif")
    assert done["ok"], done["errors"]


def test_the_engine_gets_qgiss_proxy_and_none_of_its_folders(qgis, scripted_engine, tmp_path):
    scripted_engine(f"json.dump(dict(os.environ), open({str(tmp_path / 'seen.json')!r}, 'w'))")
    own = tmp_path / "OSGeo4W"
    qgis.state.set_variables(
        OSGEO4W_ROOT=own,
        PROJ_NETWORK="OFF",
        PATH=f"{own / 'bin'}{os.pathsep}/usr/bin",
        SSL_CERT_FILE=own / "bundle.crt",
        REQUESTS_CA_BUNDLE="/etc/office.crt",
        **dict.fromkeys(("GDAL_DATA", "LD_LIBRARY_PATH", "PIP_TARGET", "VIRTUAL_ENV"), own),
    )
    proxy = {"Enabled": True, "Type": "HttpProxy", "Host": "proxy.invalid", "Port": "3128", "User": "a@b"}
    qgis.state.set_settings({f"proxy/proxy{name}": value for name, value in proxy.items()})
    qgis.toolbox.run("demo")
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert [name for name, value in seen.items() if str(own) in value] == ["OSGEO4W_ROOT"]
    assert (seen["PATH"], seen["REQUESTS_CA_BUNDLE"]) == ("/usr/bin", "/etc/office.crt")
    assert "PROJ_NETWORK" not in seen
    assert seen["HTTPS_PROXY"] == "http://a%40b:@proxy.invalid:3128"


def test_the_ebird_key_reaches_the_engine_but_no_log_or_command(qgis, scripted_engine):
    scripted_engine("print('arguments', sys.argv[1:])\nraise RuntimeError('GET /?key=' + os.environ['EBIRDST_KEY'])")
    qgis.state.set_variables(EBIRDST_KEY=KEY)
    done = qgis.toolbox.run("fetch-ebird", SPECIES="woothr")
    assert "arguments ['fetch-ebird', '--species=woothr', '--out=" in done["errors"][0]
    assert "RuntimeError: GET /?key=***" in done["errors"][0]
    assert KEY not in json.dumps(done)
    assert not [name for name in qgis.toolbox.describe()["birdpop:fetch-ebird"]["parameters"] if "KEY" in name]


def test_warnings_reach_the_log_and_names_in_them_stay_text(qgis, tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text(
        "site,year,count\n<b>Big</b> Marsh,2000,1\n" + "".join(f"a,{2000 + n},{n * n + 5}\n" for n in range(9))
    )
    warnings = "\n".join(qgis.toolbox.run("growth", COUNTS=counts)["warnings"])
    assert "<b>Big</b> Marsh" in warnings.replace("\u2060", "")
    assert "<b>" not in warnings


def test_another_version_is_refused(qgis, scripted_engine):
    scripted_engine("emit('error', message='it ran')", version="0.0.1")
    assert "is birdpop 0.0.1, but this plugin needs" in qgis.toolbox.run("demo")["errors"][0]


def test_the_variable_overrules_the_setting(qgis):
    qgis.state.set_settings({"birdpop/engine": "/no/setting"})
    qgis.state.set_variables(BIRDPOP_ENGINE="/no/variable")
    assert "no birdpop command at /no/variable" in qgis.toolbox.run("demo")["errors"][0]
    qgis.state.set_variables(BIRDPOP_ENGINE="")
    assert "no birdpop command at /no/setting" in qgis.toolbox.run("demo")["errors"][0]
