import pytest

from czca.formats.cases.cooperation_files import EXAMPLES, read_cooperations
from czca.market.case import CaseError
from czca.market.rules.rulebook import Method
from tests.support.schedules import examples


def edited(folder, example, *changes, name="edited.toml"):
    text = (EXAMPLES / f"{example}.toml").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / name).write_text(text)
    return folder / name


def problems(*paths):
    with pytest.raises(CaseError) as caught:
        read_cooperations(paths)
    return caught.value.problems


def test_the_examples_cover_every_method_and_say_that_they_are_synthetic():
    assert {each.rules.method for each in examples().values()} == set(Method)
    assert all("synthetic" in (EXAMPLES / f"{name}.toml").read_text()[:300] for name in examples())


@pytest.mark.parametrize(
    ("example", "old", "new", "expected"),
    [
        ("core", '1, at = "08:00"', '1, at = "11:00"', "Core 5(1)"),
        ("core", "closes = { days_before = 1", "closes = { days_before = 8", "a week before delivery (Core"),
        ("core", '"day"', '"week"', "EBGL 41(1)"),
        ("hansa", '1, at = "09:00"', '0, at = "09:00"', "Hansa 5.1"),
        ("greece-italy", '1, at = "09:30"', '1, at = "11:30"', "Greece-Italy 6(1)"),
        ("greece-italy-inverted", '"12:00"', '"11:00"', "Greece-Italy 7(1)(a)"),
        ("greece-italy-inverted", '1, at = "14:00"', '1, at = "13:00"', "Greece-Italy 7(1)(b)"),
        ("greece-italy-inverted", '1, at = "14:00"', '1, at = "15:00"', "Greece-Italy 7(1)(b)"),
        ("italy-north", '"10:00"', '"13:01"', "Italy North 6(1)(a)"),
        ("italy-north", "closes = { days_before = 11", "closes = { days_before = 7", "Italy North 6(1)(b)"),
        ("italy-north", '"week"', '"day"', "Italy North 3(2)"),
        ("co-optimised", '1, at = "12:00"', '1, at = "11:59"', "All TSOs 5(1)(a)"),
        ("co-optimised", "# coupling_deadline", "coupling_deadline", 'only with coupling = "outside"'),
        ("hansa", "opens = { days_before = 2", "opens = { days_before = 1", "must open before"),
        ("hansa", '2, at = "09:00"', '2, at = "24:00"', "no time of day"),
        ("hansa", '2, at = "09:00"', "2, at = 09:00:00", "quotation marks"),
        ("hansa", "days_before = 2", "days_before = 9999999999", "from 0 to 366"),
        ("hansa", "# last_delivery_day = 2027", "last_delivery_day = 2025", "before first_delivery_day"),
        ("hansa", 'region = "hansa"', 'region = "a/b"', "no slash"),
        ("hansa", "region =", "regoin =", "Did you mean region?"),
        ("hansa", "mtu_minutes = 15", "mtu_minutes = 20", "no market time unit"),
        ("greece-italy", "volume_mw = 400", "volume_mw = -400", "negative"),
        ("greece-italy", '\nzone = "IT_SUD"', '\nzone = "FR"', "not among the zones"),
    ],
)
def test_a_fault_is_refused_at_its_line(tmp_path, example, old, new, expected):
    path = edited(tmp_path, example, (old, new))
    original, lines = (EXAMPLES / f"{example}.toml").read_text().split("\n"), path.read_text().split("\n")
    line = next(n for n, pair in enumerate(zip(original, lines, strict=True), 1) if pair[0] != pair[1])
    assert any(p.startswith(f"edited.toml, line {line},") and expected in p for p in problems(path))


@pytest.mark.parametrize(
    ("example", "old", "new", "expected"),
    [
        ("italy-north", '"week"', '"month"', "starts on its 1st"),
        ("italy-north", "opens =", "last_delivery_day = 2026-01-14\nopens =", "ends on 2026-01-18"),
        ("italy-north", "first_step =", "# first_step =", "Italy North 6(1)(a)"),
        ("hansa", "basis_mw = 2000", "", "Add basis_mw"),
        ("hansa", "markup = 1", "reference_weights = []\nmean_weight = 1\nmean_days = 200", "200 days back"),
        ("greece-italy", '"down"', '"up"', "listed twice"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(tmp_path, example, old, new, expected):
    (only,) = problems(edited(tmp_path, example, (old, new)))
    assert expected in only


def test_a_timetable_that_only_a_clock_change_breaks_is_refused_with_the_day(tmp_path):
    changes = ('2, at = "09:00"', '1, at = "02:00"'), ('1, at = "09:00"', '1, at = "02:45"')
    (only,) = problems(edited(tmp_path, "hansa", *changes))
    assert "A clock change breaks this for 2026-03-30" in only


def test_the_faults_of_all_files_are_reported_together(tmp_path):
    one = edited(tmp_path, "hansa", ("= 15", "= 20"), ('"day"', '"week"'), name="one.toml")
    two = edited(tmp_path, "core", ("[limit]", "[limit"), name="two.toml")
    found = problems(one, two, tmp_path / "absent.toml")
    assert sorted(p.split(".toml")[0].rpartition("/")[2] for p in found) == ["absent", "one", "one", "two"]


def test_a_border_is_used_under_one_region_at_a_time(tmp_path):
    elsewhere = 'region = "greece_italy"', 'region = "south_east"'
    moved = edited(tmp_path, "greece-italy-inverted", elsewhere)
    (only,) = problems(EXAMPLES / "greece-italy.toml", moved)
    assert "in greece-italy.toml, 'greece-italy' uses the border GR-IT_SUD" in only

    ended = edited(tmp_path, "greece-italy", ("opens =", "last_delivery_day = 2026-06-30\nopens ="), name="a")
    later = edited(tmp_path, "greece-italy-inverted", elsewhere, ("2026-01-01", "2026-07-01"))
    assert len(read_cooperations([ended, later])) == 2


def test_two_cooperations_of_a_region_need_two_names(tmp_path):
    (only,) = problems(EXAMPLES / "core.toml", edited(tmp_path, "core"))
    assert "Rename one" in only


def test_the_code_page_of_a_rule_book_is_not_guessed(tmp_path):
    text = (EXAMPLES / "greece-italy.toml").read_text().replace("Example Hydro", "Énergie")
    (tmp_path / "legacy.toml").write_text(text, encoding="cp1252")
    (tmp_path / "marked.toml").write_text(text, encoding="utf-8-sig")
    (only,) = problems(tmp_path / "legacy.toml")
    assert "must be UTF-8" in only
    assert read_cooperations([tmp_path / "marked.toml"])[0].prequalified[0].bsp == "Énergie"
