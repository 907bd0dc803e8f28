from fzn_pyprop.flatzinc.paths import Frame, frames


def test_frames_have_their_place_kind_and_name():
    assert frames("m.mzn|3|24|4|5|ca|forall;m.mzn|3|24|4|5|ac;m.mzn|3|31|3|31|i=-2;|0|0|0|0|il|7;") == [
        Frame("m.mzn", 3, 24, 4, 5, "ca", "forall"),
        Frame("m.mzn", 3, 24, 4, 5, "ac", ""),
        Frame("m.mzn", 3, 31, 3, 31, "=", "i=-2"),
        Frame("", 0, 0, 0, 0, "il", "7"),
    ]
    assert frames("") == frames("no path") == []


def test_separators_may_stand_in_names_and_strings():
    file = "C:\\it's;a|1\\m|x;y.mzn"
    ends = ['t="a;b|1|2|3|4|c\\";d"', "bin|'!='", "id|'a;b'", "'i;|'=[| 1, 2 |]", "ca|f"]
    found = frames("".join(f"{file}|1|2|3|4|{end};" for end in ends))
    assert {frame[:5] for frame in found} == {(file, 1, 2, 3, 4)}
    assert [frame[5:] for frame in found] == [
        ("=", ends[0]),
        ("bin", "'!='"),
        ("id", "'a;b'"),
        ("=", ends[3]),
        ("ca", "f"),
    ]
