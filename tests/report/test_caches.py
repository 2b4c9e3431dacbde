from jinja2 import DictLoader, Environment

from epicordon.report import caches


def test_a_blocked_stale_or_damaged_cache_never_changes_a_page(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    folders = [tmp_path / "file" / "blocked", tmp_path / "cache"]
    monkeypatch.setattr(caches, "cache_folders", lambda: folders)

    def render(source):
        loader, cache = DictLoader({"page": source}), caches.CompiledTemplates()
        return Environment(loader=loader, bytecode_cache=cache).get_template("page").render()

    assert [render(f"{{{{ 1 + {n} }}}}") for n in (1, 1, 2)] == ["2", "2", "3"]
    (kept,) = folders[1].iterdir()
    kept.write_bytes(kept.read_bytes()[:25])
    assert render("{{ 1 + 2 }}") == "3"
