"""A database that is used again shows nothing of its earlier use."""

from fertility_atlas.files.database import connect, sql_text


def test_tables_and_views_go_with_their_connection():
    with connect() as connection:
        connection.execute("CREATE TEMP TABLE people AS FROM range(3)")
        connection.register("women", connection.sql("FROM people").to_arrow_table())
    with connect() as connection:
        assert connection.sql("FROM information_schema.tables").fetchall() == []


def test_each_use_can_spill_to_a_folder_of_its_own():
    for _ in range(2):
        with connect("40MB") as connection:
            connection.execute("SET threads = 1")
            connection.execute("CREATE TEMP TABLE many AS SELECT hash(range) FROM range(7000000)")
            assert connection.sql("FROM duckdb_temporary_files()").fetchall()


def test_any_text_comes_back_as_it_was():
    text = "'); DROP TABLE x; -- é\\\n"
    with connect() as connection:
        assert connection.sql(f"SELECT {sql_text(text)}").fetchall() == [(text,)]
