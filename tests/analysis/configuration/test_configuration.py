import tomllib

import pytest

from canwire import CanwireError
from canwire.analysis import Configuration, load_configuration
from canwire.analysis.configuration.toml import parse_configuration
from canwire.analysis.configuration.writer import as_toml, learned_configuration
from canwire.options.analysis import AnalysisOptions
from tests.analysis.injections import INJECTIONS
from tests.analysis.simulation import MS, Network, analyze
from tests.support import ROOT

SYSTEM = "CAT::Battery.COMP::JCI.ID::97.IP::3.REF::3_5\nCAT::Motor.COMP::A. B.ID::81.IP::1.REF::1\n"
GAPS = (
    "Battery_TPDO__GAP1_5__GAP2_200__GAP3_50__GAP4_0\n"
    "Battery_RPDO__GAP1_5__GAP2_0__GAP3_0__GAP4_0\n"
)


def load(tmp_path, files, encoding="utf-8", remarks=None):
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding=encoding)
    options = AnalysisOptions(config=tuple(str(tmp_path / name) for name in files))
    return load_configuration(options, print if remarks is None else remarks.append)


def test_the_documented_example_is_read_and_written_back_unchanged():
    text = (ROOT / "docs/configuration.md").read_text().split("```toml\n")[1].split("```")[0]
    configuration = parse_configuration(tomllib.loads(text), "example")
    assert (configuration.sync_period_ns, configuration.bitrate) == (20 * MS, 500_000)
    assert configuration.nodes[97].pdos[1].every_syncs == 200
    assert parse_configuration(tomllib.loads(as_toml(configuration)), "again") == configuration


def test_any_name_survives_writing():
    content = {"node": [{"id": 5, "name": '<script>"\\ =1+1 \x1b\x7f ü 🔋'}]}
    configuration = parse_configuration(content, "names")
    assert parse_configuration(tomllib.loads(as_toml(configuration)), "again") == configuration


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("version = 2", "key version: this canwire reads version 1"),
        ('[sync]\nperoid = "20ms"', "key sync.peroid: there is no such key; did you mean period?"),
        ("[sync]\nperiod = 20", "key sync.period: 20 is not a duration"),
        ('[sync]\nperiod = "0ms"', "key sync.period: '0ms' is too short"),
        ("[sync]\nperiod = 20ms", "line 2.*need quotes"),
        ("\n", "it is empty"),
        ("sync = 3", "key sync: write it as one table"),
        ("[[node]]\nid = 5\n[[node]]\nid = 128", r"key node\[2\].id: 128 does not fit"),
        ("[[node]]\nid = 5\n[[node]]\nid = 5", "node 5 is there twice"),
        ('[[node]]\nname = "a"', r"key node\[1\].id: it is missing"),
        ("[[node]]\nid = 5\n[[node.tpdo]]\nnumber = 5", r"key node\[1\].tpdo\[1\].id"),
        ('[load]\nwarning = "70%"\nerror = "50%"', "key load.warning"),
        ('[[signal]]\nname = "a"\nid = 1\nmin = 2\nmax = 1', r"key signal\[1\].min"),
        ('[[signal]]\nname = "a"\nid = 1\nmax = nan', r"key signal\[1\].max"),
        ('[[emcy.field]]\nname = "a"\nbyte = 3\nnames = { x = "y" }', r"emcy.field\[1\].names"),
    ],
)
def test_a_mistake_names_its_file_and_key(tmp_path, text, said):
    with pytest.raises(CanwireError, match=f"bad.toml.*{said}"):
        load(tmp_path, {"bad.toml": text})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_two_conf_files_in_any_order(tmp_path, encoding):
    files = {"SyncGap.conf": GAPS.replace("\n", " \r\n"), "SystemConfig.conf": "# Süd\n\n" + SYSTEM}
    nodes = load(tmp_path, files, encoding).nodes
    assert {number: node.name for number, node in nodes.items()} == {81: "Motor", 97: "Battery"}
    assert [(pdo.direction, pdo.number, pdo.every_syncs) for pdo in nodes[97].pdos] == [
        ("tx", 1, 5),
        ("tx", 2, 200),
        ("tx", 3, 50),
        ("rx", 1, 5),
    ]
    assert nodes[81].pdos == ()


def test_the_toml_file_outranks_the_conf_files(tmp_path):
    own = '[[node]]\nid = 97\nname = "Port"\n[[node.tpdo]]\nnumber = 1\nevery = 10\n'
    node = load(tmp_path, {"a.toml": own, "b.txt": SYSTEM, "c.conf": GAPS}).nodes[97]
    assert (node.name, [pdo.every_syncs for pdo in node.pdos]) == ("Port", [10, 200, 50, 5])


def test_gaps_without_their_nodes_are_not_dropped_silently(tmp_path):
    with pytest.raises(CanwireError, match=r"add --config SystemConfig\.conf"):
        load(tmp_path, {"SyncGap.conf": GAPS})
    remarks = []
    load(tmp_path, {"SyncGap.conf": GAPS, "b.conf": "CAT::Motor.ID::3"}, remarks=remarks)
    assert "no node is a battery" in remarks[0]


@pytest.mark.parametrize("line", ["CAT::Pump.ID::200", "CAT::Pump.IP::2", "Pump_TPDO__GAP1_x"])
def test_a_bad_conf_line_is_named(tmp_path, line):
    with pytest.raises(CanwireError, match=r"a\.conf, line 3"):
        load(tmp_path, {"a.conf": SYSTEM + line})


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    path = tmp_path_factory.mktemp("learned") / "machine.toml"
    _, statistics = analyze(Network(seed=7).frames(), MS)
    path.write_text(as_toml(learned_configuration(statistics, Configuration())))
    return path


def test_what_is_learned(learned):
    configuration = load_configuration(AnalysisOptions(config=(str(learned),)))
    assert (configuration.sync_period_ns, configuration.sync_overflow) == (20 * MS, 50)
    periods = {
        number: node.heartbeat_period_ns / MS for number, node in configuration.nodes.items()
    }
    assert periods == {1: 500, 2: 100, 3: 500, 4: 200}
    cyclic = {
        (p.node, p.direction, p.number): p.every_syncs for p in configuration.pdos if p.every_syncs
    }
    assert cyclic == {
        (2, "tx", 1): 1,
        (2, "tx", 2): 5,
        (2, "rx", 1): 1,
        (3, "tx", 1): 1,
        (3, "tx", 2): 2,
        (4, "tx", 1): 20,
    }


@pytest.mark.parametrize("seed", range(5))
def test_later_healthy_captures_pass_what_was_learned(learned, seed):
    assert Network(seed).findings(config=learned) == []


@pytest.mark.parametrize("name", [name for name in INJECTIONS if name.startswith(("pdo", "node"))])
def test_later_faults_are_held_against_what_was_learned(learned, name):
    network = Network(seed=2)
    wanted = INJECTIONS[name](network)
    findings = network.findings(config=learned)
    assert [(found.kind, found.node) for found in findings] == [(wanted.kind, wanted.node)]


def test_a_node_that_is_absent_from_the_start_is_one_finding(learned):
    network = Network()
    network.silence(3, 0)
    assert [(f.kind, f.node) for f in network.findings(config=learned)] == [("node-missing", 3)]
