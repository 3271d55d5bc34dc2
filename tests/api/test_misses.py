"""Near misses, a review's own scan, and the tables that it writes."""

import pytest

import scenekit
from support import rows

pytestmark = pytest.mark.slow


def table_rows(season):
    return rows(season.table.read_text("utf-8-sig"))


def opened(season):
    return scenekit.Review(season.table, dictionary=season.dictionary)


def owls_at(review, second, **choice):
    numbers = review.select(sound="owl", order="table", **choice)
    return [row for row in numbers if round(review.detection(row).onset) == second]


def test_a_near_miss_enters_the_table_only_while_it_is_confirmed(thinned_season):
    review, before = opened(thinned_season), table_rows(thinned_season)
    assert review.seek_misses(10) == pytest.approx(1 / 3)
    assert review.seek_misses() == 1
    first, second, _ = owls_at(review, 3, near_misses=True)
    assert owls_at(review, 3) == owls_at(review, 1, near_misses=True) == []
    owls = review.counts()["owl",]

    review.mark(second, "wrong")
    assert table_rows(thinned_season) == before
    review.mark(first, "right")
    added = table_rows(thinned_season)[-1]
    assert (added["label"], added["correct"], added["time"][:7]) == ("owl", "yes", "2026-05")
    assert added["file"] in {row["file"] for row in before}
    assert review.counts()["owl",] == opened(thinned_season).counts()["owl",] == owls + 1
    review.teach()
    roles = [take.role for take in scenekit.takes(dictionary=thinned_season.dictionary)]
    assert sorted(roles) == ["counter-example", "example", "example", "example"]

    review.mark(first, None)
    review.teach()
    assert len(table_rows(thinned_season)) == len(before)
    assert len(scenekit.takes(dictionary=thinned_season.dictionary)) == 3
    later = opened(thinned_season)
    assert len(owls_at(later, 3, mark="wrong", near_misses=True)) == 1
    later.mark(len(later), None)
    assert opened(thinned_season).select(near_misses=True) == []


def test_the_curve_estimates_the_calls_that_a_threshold_would_miss(thinned_season):
    review = opened(thinned_season)
    for row in owls_at(review, 1) + owls_at(review, 5):
        review.mark(row, "right")
    assert review.missed("owl") == []
    review.seek_misses()
    scores = [review.detection(n).table_score for n in review.select(sound="owl", near_misses=None)]
    for score, calls in review.missed("owl"):
        under = [other for other in scores if other < score]
        assert sum(under) - 0.5 <= calls <= len(under)  # every mark so far was right
    assert review.missed("owl")[-1][1] > 0


def test_a_new_scan_finds_what_was_missed_and_keeps_every_mark_and_its_note(thinned_season):
    lines = thinned_season.table.read_text("utf-8-sig").splitlines()
    noted = [f"{line},{'note' if line is lines[0] else 'mine'}" for line in lines]
    thinned_season.table.write_text("\n".join(noted).replace(",", ";").replace(";1.", ";1,"))
    review, shares = opened(thinned_season), []
    review.seek_misses()
    review.mark(owls_at(review, 1)[0], "right")
    review.mark(owls_at(review, 5)[0], "unsure")
    review.mark(owls_at(review, 3, near_misses=True)[0], "unsure")
    scenekit.rename("owl", "tawny", dictionary=thinned_season.dictionary)

    renewed = review.scan(on_progress=shares.append)
    owls = [row for row in table_rows(thinned_season) if row["label"] == "tawny"]
    onsets = sorted(round(float(row["onset"])) for row in owls)
    assert onsets[:8] == [1, 1, 1, 3, 3, 5, 5, 5]
    assert {(row["correct"], row["note"]) for row in owls} == {
        ("yes", "mine"), ("unsure", "mine"), ("", ""),
    }  # fmt: skip
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
    assert renewed.tally().notes == []


def test_a_scan_that_is_stopped_changes_nothing(thinned_season):
    before = thinned_season.table.read_bytes()
    with pytest.raises(ZeroDivisionError):
        opened(thinned_season).scan(on_progress=lambda share: 1 / 0)
    assert thinned_season.table.read_bytes() == before


def test_another_programs_table_is_not_rewritten(scanned_season):
    scanned_season.table.write_text("file,start,end,label\nmay/north/20260501_053000.wav,1,2,owl\n")
    review = opened(scanned_season)
    for action in (review.scan, review.seek_misses, lambda: review.name_group("owl", "a")):
        with pytest.raises(scenekit.ScenekitError, match="lacks the columns of a scan"):
            action()


def test_a_searchs_table_names_files_and_sites_as_its_parent_does(scanned_season):
    file = "may/north/20260501_053000.wav"
    (table := scanned_season.folder / "t.csv").write_text(
        f"file,start,end,label,site\n{file},1,1.4,owl,Marsh\n"
    )
    review = scenekit.Review(table)
    events = scenekit.find(review.recording(file), review.neighbours(), start=1, end=1.4)
    review.save_events(events, saved := scanned_season.folder / "hoots.csv")
    assert {(row["file"], row["site"]) for row in rows(saved.read_text("utf-8-sig"))} == {
        (file, "Marsh"),
        ("may/north/20260502_063000.wav", "Marsh"),
    }
