import shutil

import pytest

from canwire.hosts import PARTS, sigrok, wireshark
from canwire.hosts.checkup import examine
from canwire.hosts.installation import Installation
from canwire.hosts.part import Trouble
from tests.hosts.home import listing
from tests.support import run_canwire, tool


@pytest.fixture
def installed(home):
    tool("sigrok-cli")
    tool("tshark")
    for part in PARTS:
        Installation(part, part.folder()).install()
    return home


def trouble_with(part):
    with pytest.raises(Trouble) as caught:
        examine(part, None)
    return caught.value


def test_a_whole_set_up_is_proved_and_then_leaves_no_trace(installed):
    done = run_canwire("doctor")
    assert done.returncode == 0, done.stdout
    assert "decoded the test frame, ID 0x705" in done.stdout
    assert "node 5 heartbeat operational" in done.stdout
    assert 'canwire.kind == "sync-late"' in done.stdout
    assert "decoded it as CANopen" in done.stdout
    assert list(installed.rglob("*.pyc"))
    run_canwire("install", "--uninstall")
    assert listing(installed) == []


def test_before_install_the_remedy_is_install(home):
    done = run_canwire("doctor")
    assert (done.returncode, done.stdout.count("remedy: run canwire install")) == (2, len(PARTS))


def test_dest_is_proved(home):
    tool("sigrok-cli")
    run_canwire("install", "--dest", home / "dsview")
    done = run_canwire("doctor", "--dest", home / "dsview")
    assert (done.returncode, done.stdout.count("sigrok-cli")) == (0, 2)


@pytest.mark.parametrize("layout", ["old folder", "XDG", "WIRESHARK_CONFIG_DIR"])
def test_the_hosts_agree_on_the_folders(home, monkeypatch, layout):
    if layout == "old folder":
        (home / ".wireshark").mkdir()
    for name in {"XDG": ["XDG_DATA_HOME", "XDG_CONFIG_HOME"]}.get(layout, [layout]):
        monkeypatch.setenv(name, str(home / name))
    for part in (sigrok.CAN_DECODER, wireshark.PROFILE, wireshark.PLUGIN):
        Installation(part, part.folder()).install()
    assert "0x705" in examine(sigrok.CAN_DECODER, None)
    assert "CANopen" in examine(wireshark.PROFILE, None)
    assert not (home / ".config").exists()


def test_a_missing_program_is_named(installed, monkeypatch):
    monkeypatch.setenv("PATH", str(installed))
    assert "install sigrok-cli" in trouble_with(sigrok.CAN_DECODER).remedy
    assert "install tshark" in trouble_with(wireshark.PLUGIN).remedy


def test_a_damaged_decoder_is_found_and_mended(installed):
    folder = sigrok.CAN_DECODER.folder()
    (folder / "pd.py").write_text("def (")
    assert "pd.py" in trouble_with(sigrok.CAN_DECODER).cause
    with pytest.raises(Trouble, match="sigrok-cli did not decode"):
        sigrok.CAN_DECODER.prove(folder)
    assert Installation(sigrok.CAN_DECODER, folder).install() == "updated"
    assert "0x705" in examine(sigrok.CAN_DECODER, None)


def test_a_second_copy_of_the_plugin_is_found(installed):
    folder = wireshark.PLUGIN.folder()
    shutil.copy(folder / "canwire.lua", folder / "old-canwire.lua")
    assert "remove other copies" in trouble_with(wireshark.PLUGIN).remedy


@pytest.mark.parametrize(
    ("version", "plugins", "user", "remedy"),
    [
        ("Compiled with GLib, without Lua", None, 1000, "install a build with Lua"),
        ("Compiled with Lua 5.2", "/sandbox/plugins", 1000, "canwire.lua there"),
        ("Compiled with Lua 5.2", None, 0, "as an ordinary user"),
        ("Compiled with Lua 5.2", None, 1000, "enable_lua = true"),
    ],
)
def test_a_tshark_that_loads_no_lua(installed, monkeypatch, version, plugins, user, remedy):
    stand_in = installed / "tshark"
    stand_in.write_text(
        '#!/bin/sh\ncase "$1" in\n'
        f"--version) echo '{version}';;\n"
        f"-G) printf 'Personal Lua Plugins:\\t%s\\n' '{plugins or wireshark.PLUGIN.folder()}';;\n"
        "*) echo 'tshark: canwire.kind is neither a field nor a protocol name.' >&2; exit 2;;\n"
        "esac\n"
    )
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", str(installed))
    monkeypatch.setattr("os.geteuid", lambda: user)
    assert remedy in trouble_with(wireshark.PLUGIN).remedy


def test_a_decoder_that_decodes_but_is_missing_from_the_hosts_list(installed, monkeypatch):
    """The host passes over a decoder that another has imported."""
    other = installed / "searched first" / "other"
    other.mkdir(parents=True)
    (other / "__init__.py").write_text("import canwire_can")
    monkeypatch.setenv("SIGROKDECODE_DIR", str(other.parent))
    assert "not in the list of sigrok-cli -L" in trouble_with(sigrok.CAN_DECODER).cause
    assert "lists it" in examine(sigrok.CANOPEN_DECODER, None)


def test_the_zip_unpacked_is_a_whole_install_and_holds_nothing_that_sigrok_trips_over(home):
    done = run_canwire("install", "--zip", home / "decoders.zip")
    assert (done.returncode, "%LOCALAPPDATA%" in done.stdout) == (0, True)
    assert listing(home) == ["decoders.zip"]
    shutil.unpack_archive(home / "decoders.zip", sigrok.CAN_DECODER.folder().parent)
    assert "lists it" in examine(sigrok.CANOPEN_DECODER, None)
    assert "srd:" not in sigrok.SIGROK_CLI.run("-L").stderr
    assert not [name for name in listing(home) if name.endswith((".so", ".pyd", ".pxd"))]
