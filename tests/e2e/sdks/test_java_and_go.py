"""The Java and Go clients have a real, 64-bit type for every field."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.graphs import ROOT

SCHEMAS = json.loads((ROOT / "openapi.json").read_text())["components"]["schemas"]
LANGUAGES = {  # where the models are, how a field is declared, and the types that are too weak
    "go": ("model_*.go", r'(?m)^\t\w+ (\S+) `json:"', r"interface|float32|int32|Float32|Int32"),
    "java": (
        "src/main/java/**/model/*.java",
        r"@SerializedName\(.*\n(?:  @.*\n)*  private (.+?) \w+(?: =.*)?;",
        r"\b(Object|Float|Integer|BigDecimal)\b",
    ),
}
UNION_FORMS = {"go": r"(?m)^func \w+As\w+\(v (\S+)\)", "java": r'schemas\.put\("(.+?)"'}


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_field_is_typed(language, tmp_path):
    tool = [ROOT / ".tools/bin/uv", "tool", "run", "--python", sys.executable]
    generate = ["openapi-generator-cli==7.26.0", "generate", "-i", ROOT / "openapi.json"]
    subprocess.run(
        [*tool, *generate, "-g", language, "-o", tmp_path], check=True, capture_output=True
    )
    files, field, weak = LANGUAGES[language]
    sources = [path.read_text() for path in tmp_path.glob(files) if "Abstract" not in path.name]
    types = [found for source in sources for found in re.findall(field, source)]
    assert len(types) == sum(len(schema.get("properties", ())) for schema in SCHEMAS.values())
    assert [name for name in types if re.search(weak, name)] == []
    forms = [found for source in sources for found in re.findall(UNION_FORMS[language], source)]
    assert len(forms) == sum(len(schema.get("oneOf", ())) for schema in SCHEMAS.values())
    assert [name for name in forms if re.search(weak, name)] == []
