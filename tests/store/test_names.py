from unicodedata import normalize

import pytest
from tiny import TINY

from bbh.store.creation import fresh_folder
from bbh.survey.cases import make_case


@pytest.mark.parametrize("form", ["NFC", "NFD"])
@pytest.mark.parametrize("name", ["éléphant", "Ångström", "원반", "ठंडी", "ẹ́"])
def test_a_name_keeps_its_accents_however_they_were_typed(tmp_path, name, form):
    typed, composed = normalize(form, f"{name} 2"), normalize("NFC", name)
    assert make_case(TINY, {"scene": "I-FID", "name": typed}, []).name == f"{composed}_2"
    assert fresh_folder(typed, tmp_path).name == f"{composed}-2"
