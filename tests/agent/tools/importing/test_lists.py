import pytest

from rigwatch.pipeline.core.errors import InputError
from tests.support.importing import imported

TWO = {"Entrée": "rtsp://10.0.0.5/1", "Yard": "rtsp://10.0.0.6/1?a=1,2"}
A, B = TWO.values()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        f'name,url\nEntrée,{A}\nYard,"{B}"\n',
        f"Cameras 2026;;\r\n;;\r\nNo.;Camera Name;RTSP URL\r\n1;Entrée;{A}\r\n;;\r\n2;Yard;{B}\r\n",
        f"sep=;\nSTREAM_URL;CAMERA\n{A};Entrée\n{B};Yard",
        f"Name\tAddress\tMain stream\tSub-stream URL\nEntrée\t1 High St\trtsp://c/0\t{A}\nYard\t\t{B}\t\n",
        f"Entrée;{A}\nYard;{B}\n",
        f"Kamera;Adresse\nEntrée;{A}\nYard;{B}\n",
        f'{A},Entrée\n"{B}",Yard\n',
        f'#EXTM3U\r\n#EXTINF:-1 tag="a, b",Entrée\r\n#EXTVLCOPT:x=1\r\n{A}\r\n\r\n#EXTINF:0,Yard\r\n{B}',
        f'#EXTM3U\n#EXTINF:-1 tvg-name="Entrée",\n{A}\n#EXTINF:0, Yard\n{B}|User-Agent=x\n',
    ],
)
def test_a_list_reads_the_same_however_it_is_saved(tmp_path, content, encoding):
    assert imported(tmp_path, content, encoding=encoding).sources() == TWO


def test_a_url_is_built_from_columns(tmp_path):
    written = imported(
        tmp_path,
        "Name;IP Address;Port;User name;Password;Path;URL;Enabled\n"
        'Gate;10.0.0.5;8554;me@site;"a;b/c";stream1;;yes\n'
        "Dock;10.0.0.6;;admin;50%41;;rtsp://10.0.0.6/sub;\n"
        "Roof;10.0.0.7;;;;;;\n"
        "Old;10.0.0.8;;admin;old-pw;;;no\n"
        "Planned;;;admin;new-pw;;to do;\n",
    )
    assert written.sources(GATE_PASSWORD="a;b/c", DOCK_PASSWORD="50%2541") == {
        "Gate": "rtsp://me%40site:a%3Bb%2Fc@10.0.0.5:8554/stream1",
        "Dock": "rtsp://admin:50%2541@10.0.0.6/sub",
        "Roof": "rtsp://10.0.0.7",
    }
    assert set(written.skipped) == {"Old", "Planned"}
    assert "the password of Dock, with %25 for any %" in written.report
    assert "has no path" in written.text
    assert not any(map(written.shows, ["-pw", "a;b", "a%3B", "50%"]))


def test_an_unknown_first_column_gives_the_names_and_other_unknown_ones_are_pointed_out(tmp_path):
    written = imported(tmp_path, f"Kamera;URL;Passwort\nEntrée;{A};hunter2\nYard;{B};hunter2\n")
    assert written.sources() == TWO
    assert "not read: passwort." in written.report
    assert not written.shows("hunter2")


def test_bare_urls_are_named_for_their_hosts(tmp_path):
    written = imported(tmp_path, "rtsp://a:se,cret@c.example/1\nrtsp://c.example/2\nudp://@239.0.0.1:5000\n")
    assert written.sources(C_EXAMPLE_PASSWORD="x") == {
        "c.example": "rtsp://a:x@c.example/1",
        "c.example-2": "rtsp://c.example/2",
        "239.0.0.1": "udp://239.0.0.1:5000",
    }
    assert not written.shows("cret")


def test_a_playlist_names_files_from_its_own_folder(tmp_path):
    (tmp_path / "hall.mp4").touch()
    written = imported(tmp_path, "#EXTM3U\nhall.mp4\nadmin:hunter2@c/1\n#EXTINF:-1,Last\n")
    assert written.sources() == {"hall": str(tmp_path / "hall.mp4")}
    assert set(written.skipped) == {"line 3", "Last"}
    assert not written.shows("hunter2")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n1.ts\n", "one HLS stream"),
        ("a.csv", "name,price\nlamp,3\n", "no CSV with URLs"),
        ("a.csv", "name,url\n", "no rows"),
        ("a.xlsx", "PK", "save its sheet as CSV"),
        ("a.m3u", "/1\n" * 20_001, "more than the 20,000"),
        ("a.csv", "\n" * 200_001, "200,000 lines"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_list_of_cameras_is_refused(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, content, name=name)
