import pytest
import xarray as xr

from penaeus import data
from penaeus.data.results import formats


def adding(word):
    def migrate(tree):
        tree.attrs["steps"] += word
        return tree

    return migrate


@pytest.mark.parametrize(("stored", "steps"), [(1, "ab"), (2, "b"), (3, "")])
def test_a_result_takes_each_migration_since_its_format_in_order(
    tmp_path, monkeypatch, stored, steps
):
    monkeypatch.setattr(formats, "FORMAT", 3)
    monkeypatch.setattr(formats, "MIGRATIONS", {2: adding("b"), 1: adding("a")})
    own = xr.Dataset(attrs={"penaeus_format": stored, "steps": "after "})
    path = tmp_path / "result.nc"
    data.save(xr.DataTree.from_dict({"/": own, "species": own}), path)
    before = path.read_bytes()
    found = data.open_result(path)
    assert found.attrs == {"penaeus_format": 3, "steps": f"after {steps}"}
    assert found["species"].attrs["penaeus_format"] == 3 and path.read_bytes() == before


def test_every_earlier_format_has_a_migration():
    assert set(formats.MIGRATIONS) == set(range(1, formats.FORMAT))


def test_a_damaged_or_newer_file_is_named(tmp_path):
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n")
    data.save(xr.Dataset(attrs={"penaeus_format": 99}), tmp_path / "new.nc")
    for name, message in {"cut.nc": "damaged", "new.nc": "newer penaeus"}.items():
        with pytest.raises(data.InputError, match=message):
            data.open_fit(tmp_path / name)
