"""No row is lost or read twice when the log is rotated, cut or rewritten."""

import gzip
import os
import shutil
from pathlib import Path

import pytest

from tests.watch.logs import HEADER, counted, rows, text


@pytest.fixture
def begun(watch):
    """Times 0 to 59 are read, and two more have been written since."""
    watch.gather(HEADER + text(rows(0, 60)), flags=["--freq", 1, "--no-bipartite"])
    watch.add(text(rows(60, 62)))
    return watch


def compress(path):
    Path(f"{path}.gz").write_bytes(gzip.compress(Path(path).read_bytes()))
    os.remove(path)


def copy_and_empty(log):
    shutil.copy(log, "log.csv.1")
    log.write_bytes(b"")


@pytest.mark.parametrize(
    "rotate",
    [
        lambda log: log.rename("log.csv.1"),
        lambda log: log.rename("yesterday"),
        lambda log: compress(log.rename("log-20240101.csv")),
        copy_and_empty,
    ],
    ids=["renamed", "renamed freely", "compressed", "copied"],
)
@pytest.mark.parametrize("header", [HEADER, ""])
def test_the_old_file_is_finished_first(begun, rotate, header):
    rotate(begun.log)
    assert "warning" not in begun.gather(header + text(rows(62, 64)), text(rows(64, 66)))
    assert begun.edges() == counted(rows(0, 66))


def test_the_writer_may_go_on_in_the_old_file_for_a_while(begun):
    old = begun.log.rename("log.csv.1")
    assert "does not exist" in begun.gather()
    begun.log.touch()
    for start in (62, 63):
        with old.open("a") as file:
            file.write(text(rows(start, start + 1)))
        begun.gather()
    begun.gather(HEADER, text(rows(64, 66)))
    assert begun.edges() == counted(rows(0, 66))


@pytest.mark.parametrize(
    "names", [[".3", ".2", ".1"], [".1", ".2", ".3"], ["-20240130", "-20240131", "-20240201"]]
)
def test_several_rotations_between_two_runs(begun, names):
    for i, name in enumerate(names):
        os.utime(begun.log.rename(f"log.csv{name}"), (i, i))
        begun.add(HEADER + text(rows(62 + i, 63 + i)))
    compress(f"log.csv{names[0]}")
    Path("log.csv.bak").write_text(HEADER + text(rows(63, 65)))
    begun.gather(text(rows(65, 66)))
    assert begun.edges() == counted(rows(0, 66))


def test_a_file_that_was_emptied_is_read_from_its_start(begun):
    begun.log.write_text(HEADER + text(rows(62, 200)))
    assert "was emptied or replaced" in begun.gather()
    assert begun.edges() == counted(rows(0, 60) + rows(62, 200))


@pytest.mark.parametrize("first", [2, 58])
def test_a_file_that_lost_its_first_rows_goes_on_where_it_was(begun, first):
    begun.log.write_text(text(rows(first, 64)))
    assert "warning" not in begun.gather()
    assert begun.edges() == counted(rows(0, 64))


def test_a_file_that_lost_its_last_rows_repeats_none(begun):
    begun.log.write_text(HEADER + text(rows(0, 60)[:-1]) + text(rows(60, 64)))
    assert "was cut or rewritten" in begun.gather()
    assert begun.edges() == counted(rows(0, 64)) and not begun.stream.n_late_


def test_a_copy_in_its_place_is_the_same_file(begun):
    shutil.copy(begun.log.rename("log.csv~"), begun.log)
    begun.gather(text(rows(62, 64)))
    assert begun.edges() == counted(rows(0, 64))


def test_the_next_file_may_have_another_name_and_a_title(begun):
    begun.log = Path("tuesday.csv")
    assert "warning" not in begun.gather("Made on Tuesday\n\n" + HEADER + text(rows(62, 64)))
    assert begun.edges() == counted(rows(0, 64))


def test_a_new_header_without_the_columns_is_refused(begun):
    begun.log.rename("log.csv.1")
    assert "lacks 'target'" in begun.gather("time,source,size\n62,a,1\n", status=1)


def test_a_file_larger_than_a_chunk(watch, monkeypatch):
    monkeypatch.setattr("skgraphcp._watch.watcher.CHUNK", 500)
    watch.gather(HEADER + text(rows(0, 90)), flags=["--freq", 1, "--no-bipartite"])
    assert watch.edges() == counted(rows(0, 90))


def test_another_log_is_refused_and_leaves_the_state_alone(watch):
    some = rows(0, 12)
    watch.gather(HEADER + text(some[:30]), flags=["--no-bipartite"])
    Path("prices.csv").write_text("day,a,b,c\n" + "".join(f"{t},1,2,3\n" for t in range(30)))
    result = watch.run("watch", "prices.csv", "--state", watch.state)
    assert result.status == 1 and "No row of this file fits" in result.err
    watch.gather(text(some[30:]))
    assert watch.edges() == counted(some)
