import pytest

from metavrp import InputError, read_network

TNTP = """<NUMBER OF NODES> 4
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA>
~ tail head capacity length time ;
1 3 900 1 0 0.15 4 ;
3 2 900 1 2.5 0.15 4;
3 2 900 1 4 0.15 4 ;
"""


@pytest.fixture
def read(tmp_path):
    def network(text, **options):
        (tmp_path / "roads.txt").write_text(text)
        return read_network(tmp_path / "roads.txt", **options)

    return network


def ranges(network):
    return [each for arc in zip(network.low, network.mean, network.high, strict=True) for each in arc]


def test_ranges_normal_times_and_a_deviation_for_the_rest(read):
    network = read("From,To,Time,Min,Max,SD\nA,B,5,4,9,\nB,C,5,,7,\nC,A,5,,,1\nA,C,10,,,\n", deviation=0.1)
    assert network.ids == ("A", "B", "C")
    assert ranges(network) == pytest.approx([4, 5, 9, 3, 5, 7, 2, 5, 8, 9, 10, 11])


@pytest.mark.parametrize(
    "text",
    [
        "from,to,time\n1,2,1\n1,2,1.1\n1,2,1.1\n1,2,1.3\n1,2,1.5\n",
        "from,to,a,b,c,d,e\n1,2,1,1.1,1.1,1.3,1.5\n",
    ],
)
def test_both_forms_of_samples_and_both_kinds_of_bounds(read, text):
    assert ranges(read(text)) == pytest.approx([1, 1.2, 1.5])
    assert ranges(read(text, bounds="three-sigma")) == pytest.approx([0.6, 1.2, 1.8])


def test_tntp_keeps_zones_and_the_faster_of_parallel_links(read):
    network = read(TNTP)
    assert (network.ids, network.zones, network.mean.tolist()) == ((1, 2, 3), (0, 1), [0, 2.5])


def test_public_tntp_files(data):
    network = read_network(
        data / "roads/ChicagoSketch_net.tntp", nodes=data / "roads/ChicagoSketch_node.tntp"
    )
    assert (network.points.shape, len(network.mean), (network.mean == 0).sum()) == ((933, 2), 2950, 774)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,mean\n1,2,3\n1,2,4\n", {}, "line 3: the arc from 1 to 2 is listed twice"),
        ("from,to,mean\n1,2,-3\n", {}, "line 2: mean -3 is negative"),
        ("from,to,mean,high\n1,2,3,2\n", {}, "line 2: high 2 is below the mean"),
        ("from,to,mean,high,sd\n1,2,3,4,1\n", {}, "line 2: sd 1 makes the time normal"),
        ("from,to,distance\n1,2,3\n", {}, "no column 'mean'"),
        ("from,to,a,b\n1,2,3,4\n2,3,,\n", {}, "from 2 to 3 has no observation"),
        ("from,to,mean\n1,2,3\n", {"bounds": "extremes"}, "has none"),
        ("from,to,mean,high\n1,2,3,4\n", {"deviation": 0.2}, "leave out the deviation"),
        (TNTP.replace("2.5", "slow"), {}, "line 7: 'slow' is not a free-flow time"),
        (TNTP.replace("LINKS> 3", "LINKS> 4"), {}, "cut short"),
    ],
)
def test_mistakes_are_named(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
