"""The set-up on an office's computer: few Pythons or none, its own certificates, a proxy, or no network at all.

The engine here is two wheels of a few lines, and every server is on 127.0.0.1.
"""

import base64
import hashlib
import json
import os
import select
import shutil
import socket
import ssl
import subprocess
import threading
import zipfile
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from birdpop_core import __version__

pytestmark = pytest.mark.xdist_group("qgis")

READY = "The engine is ready."
USER, PHRASE = "zoe@office", "wren/thrush 7"
CERTIFICATE_VARIABLES = ("PIP_CERT", "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_DIR")


def write_wheel(folder, name, version, files, requires=(), tag="py3-none-any"):
    info = f"{name}-{version}.dist-info"
    lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}", "Provides-Extra: cluster"]
    files = {
        **files,
        f"{info}/METADATA": "\n".join([*lines, *(f"Requires-Dist: {each}" for each in requires), ""]),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        f"{info}/RECORD": "",
    }
    folder.mkdir(exist_ok=True)
    path = folder / f"{name}-{version}-{tag}.whl"
    with zipfile.ZipFile(path, "w") as archive:
        for member, text in files.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = 0o100755 << 16
            archive.writestr(entry, text)
    return path


def write_script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


class Quiet(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in {"Content_Length": len(body), "Content_Type": "text/html", **headers}.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)


class Index(Quiet):
    """Serves the wheels of a folder, and refuses the Pythons that uv asks for."""

    def do_GET(self):
        self.server.asked.append(self.path)
        kind, name = self.path.split("/")[1:3]
        if kind == "simple":
            wheels = self.server.folder.glob(f"{name}-*.whl")
            self.answer(200, "".join(f'<a href="/files/{each.name}">{each.name}</a>' for each in wheels).encode())
        elif kind == "files":
            self.answer(200, (self.server.folder / name).read_bytes(), Content_Type="application/zip")
        else:
            self.answer(403)


class Proxy(Quiet):
    """Wants a login, and leads only to the index."""

    protocol_version = "HTTP/1.1"

    def do_CONNECT(self):
        self.close_connection = True
        if self.headers["Proxy-Authorization"] != "Basic " + base64.b64encode(f"{USER}:{PHRASE}".encode()).decode():
            return self.answer(407, Proxy_Authenticate="Basic")
        if self.path != f"127.0.0.1:{self.server.index_port}":
            return self.answer(403)
        self.server.asked.append(self.path)
        with socket.create_connection(("127.0.0.1", self.server.index_port)) as index, suppress(OSError):
            self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            other_end = {self.connection: index, index: self.connection}
            while True:
                source = select.select(list(other_end), [], [])[0][0]
                data = source.recv(65536)
                if not data:
                    return None
                other_end[source].sendall(data)
        return None


@contextmanager
def serving(handler, context=None, **state):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        vars(server).update(state, asked=[])
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def authority(require, tmp_path_factory):
    """A throw-away certificate authority, and a server's context with a certificate from it."""
    require(shutil.which("openssl"), "needs openssl")
    folder = tmp_path_factory.mktemp("authority")
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    for command in (
        f"{new} -subj /CN=Office -keyout ca.key -out ca.pem -addext keyUsage=critical,keyCertSign",
        f"{new} -subj /CN=Index -keyout index.key -out index.pem -CA ca.pem -CAkey ca.key "
        "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
        "openssl x509 -in ca.pem -outform der -out ca.cer",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "index.pem", folder / "index.key")
    return SimpleNamespace(pem=folder / "ca.pem", der=folder / "ca.cer", context=context)


@pytest.fixture
def office(authority, tmp_path):
    """An index that holds the engine's one dependency, a proxy, and `office.enter(qgis)` to put QGIS among them."""
    main = {"birdpop_core/__main__.py": f"print('birdpop {__version__}')"}
    wheel = write_wheel(tmp_path, "birdpop", __version__, main, ["feather>=1"])
    wheels = write_wheel(tmp_path / "Zoë's wheels", "feather", "1.0", {"feather.py": ""}).parent
    home = tmp_path / "Zoë O'Brien"
    with serving(Index, authority.context, folder=wheels) as index, serving(Proxy) as proxy:
        proxy.index_port = index.server_port
        address = f"https://127.0.0.1:{index.server_port}"

        def enter(qgis, **variables):
            unset = ("BIRDPOP_ENGINE", "PIP_FIND_LINKS", "PIP_EXTRA_INDEX_URL", "https_proxy", "HTTPS_PROXY")
            own = {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_CACHE_DIR": "1", "PIP_INDEX_URL": f"{address}/simple"}
            for_uv = {"UV_PYTHON_INSTALL_MIRROR": f"{address}/pythons", "UV_HTTP_RETRIES": "0", "UV_NO_CACHE": "1"}
            empty = dict.fromkeys((*unset, *CERTIFICATE_VARIABLES, "no_proxy", "NO_PROXY"), "")
            qgis.state.set_variables(**{**empty, **own, **for_uv, **variables})
            return lambda **options: qgis.engine.press_small_set_up(home, wheel, **options)

        yield SimpleNamespace(enter=enter, index=index, proxy=proxy, wheels=wheels, wheel=wheel, home=home)


@pytest.fixture
def old_python(tmp_path):
    return write_script(tmp_path / "python3.9", "echo 'python|3.9.5|win-amd64|old'")


@pytest.fixture
def broken_python(tmp_path):
    """Recent enough, but its environments are of no use, so that uv must download one."""
    return write_script(tmp_path / "python3.12", "echo 'python|3.12.1|win-amd64|broken'")


@pytest.fixture(scope="module")
def fetched_uv(running_qgis, tmp_path_factory):
    """The one download here: the real uv, fetched as the set-up fetches it."""
    folder = tmp_path_factory.mktemp("uv") / "engine"
    return SimpleNamespace(folder=folder, **running_qgis.engine.make_with_uv(folder))


def set_proxy(qgis, port, authcfg="", **login):
    settings = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": str(port), **login}
    qgis.state.set_settings({"proxy/authcfg": authcfg, **{f"proxy/proxy{key}": each for key, each in settings.items()}})


def holds_no_login(done):
    return not any(phrase in json.dumps(done) for phrase in (PHRASE, quote(PHRASE, safe="")))


def test_qgiss_own_python_and_a_folder_of_wheels_need_no_network(qgis, office, old_python, authority):
    links = f"https://127.0.0.1:{office.index.server_port}/simple/feather"
    press = office.enter(qgis, PIP_FIND_LINKS=links, PIP_CERT=authority.pem)
    done = press(pythons_found=[old_python], wheels=office.wheels, real_pip=True)
    assert (done["status"], done["problem"]) == (READY, ""), done["log"]
    assert "Trying QGIS's Python" in done["log"]
    assert office.index.asked == []
    assert not qgis.engine.can_import("feather")
    (environment,) = done["environments"]
    code = "import feather, ssl, sqlite3, ctypes, sys; print(*sys.path, sep='\\n')"
    path = subprocess.check_output([Path(environment, "bin", "python"), "-I", "-c", code], text=True).splitlines()
    assert [entry for entry in path if "-packages" in entry and not entry.startswith(environment)] == []
    assert sorted(each.name for each in office.home.iterdir()) == [Path(environment).name, "engine.json"]


def test_what_a_folder_of_wheels_lacks_is_named(qgis, office, old_python, tmp_path):
    press = office.enter(qgis)
    assert press(wheels=tmp_path / "absent")["status"].startswith(f"There is no folder {tmp_path / 'absent'}.")
    (tmp_path / "other").mkdir()
    assert "holds no wheels" in press(wheels=tmp_path / "other")["status"]
    write_wheel(tmp_path / "other", "feather", "1.0", {}, tag="cp39-cp39-win_amd64")
    status = press(wheels=tmp_path / "other")["status"]
    assert "has no wheel of feather>=1 for Python {}.{} on linux".format(*qgis.engine.own_python()["version"]) in status
    assert "Its wheels are for Python 3.9." in status
    status = press(wheels=office.wheels, qgis_python=old_python)["status"]
    assert "QGIS's Python is 3.9.5. With a folder of wheels no Python is downloaded." in status
    assert office.index.asked == []


def test_an_unknown_authority_is_refused_and_named(qgis, office, tmp_path):
    done = office.enter(qgis, PIP_CERT=tmp_path / "gone.pem")()
    assert done["status"].startswith("The certificate of the package server is not trusted."), done["log"]
    assert done["status"].endswith(f"PIP_CERT names {tmp_path / 'gone.pem'}, which holds no certificate.")
    assert (office.index.asked, done["environments"]) == ([], [])


@pytest.mark.parametrize("place", ["PIP_CERT", "SSL_CERT_FILE", "pip.conf"])
def test_a_named_certificate_reaches_pip(qgis, office, authority, tmp_path, place):
    (tmp_path / "pip.conf").write_text(f"[global]\ncert = {authority.pem}\n")
    named = {"PIP_CONFIG_FILE": tmp_path / place} if place == "pip.conf" else {place: authority.der}
    done = office.enter(qgis, **named)()
    assert done["status"] == READY, done["log"]


def test_qgiss_certificates_and_stored_login_reach_pip_and_uv(
    qgis_without_engine, office, authority, fetched_uv, broken_python
):
    qgis = qgis_without_engine
    qgis.engine.trust_in_qgis(authority.pem)
    set_proxy(qgis, office.proxy.server_port, qgis.engine.store_login(USER, PHRASE))
    press = office.enter(qgis)
    done = press()
    assert done["status"] == READY, done["log"]
    assert holds_no_login(done)

    write_wheel(office.wheels, "uv", "1.0", {"uv-1.0.data/scripts/uv": f'#!/bin/sh\nexec "{fetched_uv.uv}" "$@"\n'})
    with_uv = office.enter(qgis)(pythons_found=[broken_python], unusable_qgis_python=True)
    assert "The download of a Python was blocked. Access to the server" in with_uv["status"], with_uv["log"]
    assert holds_no_login(with_uv)
    assert "/files/uv-1.0-py3-none-any.whl" in office.index.asked
    assert office.index.asked[-1].startswith("/pythons/")
    assert len(office.proxy.asked) >= len(office.index.asked)
    assert with_uv["environments"] == done["environments"]


def test_a_proxy_that_refuses_the_login_or_is_not_there(qgis, office, authority):
    press = office.enter(qgis, PIP_CERT=authority.pem)
    set_proxy(qgis, office.proxy.server_port, User="somebody", Password=PHRASE)
    refused = press()
    assert refused["status"].startswith("The proxy wants a login"), refused["log"]
    assert holds_no_login(refused)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        set_proxy(qgis, closed.getsockname()[1], User=USER, Password=PHRASE)
        absent = press()
    assert absent["status"].startswith("The proxy could not be reached."), absent["log"]
    assert holds_no_login(absent)


def test_the_proxy_that_the_systems_script_chooses_is_passed_on(qgis):
    qgis.state.set_settings({"proxy/proxyEnabled": True, "proxy/proxyType": "DefaultProxy"})
    assert qgis.engine.proxy_with_script(3128) == "http://127.0.0.1:3128"


def test_no_connection_is_explained(qgis, office):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        failed = office.enter(qgis, PIP_INDEX_URL=f"http://127.0.0.1:{closed.getsockname()[1]}/simple")()
    assert failed["status"].startswith("The package server could not be reached."), failed["log"]
    assert not failed["environments"]


def test_without_a_python_uv_is_fetched_to_make_the_environment(qgis, fetched_uv):
    assert any(line.startswith("Successfully installed uv") for line in fetched_uv.log)
    subprocess.run([fetched_uv.folder / "bin" / "python", "-m", "pip", "--version"], check=True)
    assert not qgis.engine.can_import("uv")


def test_a_failed_fetch_of_uv_names_its_cause(qgis, office):
    status = office.enter(qgis)(unusable_qgis_python=True)["status"]
    assert "uv, which downloads a Python, could not be fetched. The certificate of the package server" in status


def test_what_stops_uv_is_named(qgis, office, authority, fetched_uv, old_python, broken_python):
    machine = {"pythons_found": [broken_python], "qgis_python": old_python, "uv": fetched_uv.uv}
    status = office.enter(qgis)(**machine)["status"]
    assert status.startswith("Python 3.11 or newer is needed, but QGIS's Python is 3.9.5.")
    assert "The download of a Python was blocked. The certificate of the server of uv's Pythons" in status
    press = office.enter(qgis, REQUESTS_CA_BUNDLE=authority.pem)
    assert "was refused. Ask your IT staff" in press(**machine)["status"]
    set_proxy(qgis, office.proxy.server_port)
    assert "The proxy wants a login" in press(**machine)["status"]


def test_uv_is_told_to_use_the_systems_certificates(qgis, office, tmp_path):
    uv = write_script(tmp_path / "uv", 'echo "told $UV_SYSTEM_CERTS $UV_NATIVE_TLS ${SSL_CERT_FILE-alone}"; exit 1')
    assert "uv could not get a Python (told 1 1 alone)." in office.enter(qgis)(qgis_python="", uv=uv)["status"]


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("No module named venv", "has no venv module (on Debian or Ubuntu, install the package python3-venv)."),
        ("Error: [Errno 28] No space left on device", "The disk is full."),
        ("Error: [WinError 5] Access is denied", "could not make an environment (Error: [WinError 5] Access is"),
    ],
)
def test_why_a_python_makes_no_environment_is_named(qgis, office, tmp_path, said, cause):
    body = f"[ $3 = -c ] && echo 'python|3.12.1|win-amd64|here' && exit\necho '{said}'; exit 1"
    assert cause in office.enter(qgis)(python=write_script(tmp_path / "python", body))["status"]


def test_a_python_whose_environment_does_not_work_gives_way_to_qgiss(qgis, office, broken_python):
    done = office.enter(qgis)(pythons_found=[broken_python], wheels=office.wheels)
    assert f"An environment made from {broken_python} does not work" in done["log"]
    assert done["status"] == READY


def test_osgeo4ws_interpreter_and_dlls_are_found(qgis, tmp_path):
    home, dlls = tmp_path / "apps" / "Python312", tmp_path / "bin"
    for file in (home / "python.exe", dlls / "python3.exe", dlls / "qgis-bin.exe"):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    found = qgis.engine.python_of_layout(home, dlls / "qgis-bin.exe")
    assert found == {"program": str(home / "python.exe"), "home": str(home), "libraries": [str(dlls)]}
    assert qgis.engine.python_of_layout(dlls, dlls / "qgis-bin.exe") is None


def test_lent_dlls_are_found_at_every_later_run(qgis, tmp_path):
    own, dlls = qgis.engine.own_python(), tmp_path / "Zoë's bin"
    dlls.mkdir()
    code = (
        "import os, site; os.add_dll_directory = print; site.addsitedir(site.getsitepackages()[0]); "
        "print(os.environ['PATH'].split(os.pathsep)[-1])"
    )
    lines = qgis.engine.run_in_environment(tmp_path / "engine", own["program"], own["prefix"], [dlls], code)
    assert lines == [str(dlls), str(dlls)]


def test_an_interpreter_apart_from_its_library_as_on_macos(qgis, tmp_path):
    own, contents = qgis.engine.own_python(), tmp_path / "QGIS.app" / "Contents"
    home, program = contents / "Frameworks", contents / "MacOS" / "python{}.{}".format(*own["version"])
    program.parent.mkdir(parents=True)
    program.symlink_to(own["program"])
    home.mkdir()
    (home / "lib").symlink_to(Path(own["prefix"], "lib"))
    assert qgis.engine.python_of_layout(home, program.with_name("QGIS"))["program"] == str(program)
    code = "import sys; print(sys.base_prefix)"
    assert qgis.engine.run_in_environment(tmp_path / "engine", program, home, [], code) == [str(home)]


def test_a_record_of_format_1_is_read_until_its_python_is_removed(qgis, office, tmp_path):
    office.enter(qgis)
    environment, python = tmp_path / "engine-1", tmp_path / "QGIS 3.40"
    for folder in (environment / "bin", python):
        folder.mkdir(parents=True)
    (environment / "bin" / "python").touch()
    (environment / "pyvenv.cfg").write_text(f"home = {python}\n")
    digest = hashlib.sha256(office.wheel.read_bytes()).hexdigest()
    (tmp_path / "engine.json").write_text(json.dumps({"format": 1, "folder": "engine-1", "wheel": digest}))
    assert qgis.engine.problem_in(tmp_path, office.wheel) == ""
    python.rmdir()
    assert "the Python it was built with, has been removed" in qgis.engine.problem_in(tmp_path, office.wheel)


def test_a_login_that_a_child_prints_is_not_logged(qgis, office, tmp_path):
    press = office.enter(qgis, PIP_INDEX_URL=f"https://me:mine@127.0.0.1:{office.index.server_port}/simple")
    set_proxy(qgis, office.proxy.server_port, User=USER, Password=PHRASE)
    done = press(python=write_script(tmp_path / "python", f'echo "$https_proxy $PIP_INDEX_URL {USER}:{PHRASE}"'))
    proxy, index = (f"***@127.0.0.1:{server.server_port}" for server in (office.proxy, office.index))
    assert f"(http://{proxy} https://{index}/simple ***)" in done["log"]
    assert holds_no_login(done)


def test_pip_is_given_the_systems_authorities(qgis, office, tmp_path):
    office.enter(qgis)
    in_system, given = qgis.engine.authorities_for_pip(tmp_path / "pip.pem")
    assert set(in_system) & set(given)
    assert ssl.create_default_context(cafile=tmp_path / "pip.pem").cert_store_stats()["x509"] == len(given)
