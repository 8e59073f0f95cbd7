"""Reading the file that came back from the field."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from graphsearch.population import Population
    from graphsearch.tables.reader import Table


def needed_columns(
    table: "Table", population: "Population", variable: str, domain: str | None, *, classes: bool
) -> "pd.DataFrame":
    """Ids and labels as typed, and numbers as the file's conventions say. Other columns cannot disturb."""
    import pandas as pd

    from graphsearch.fieldwork.columns import returned_names

    names = [name for spellings in returned_names(population).values() for name in spellings]
    names += [domain, domain.partition("=")[0].strip()] if domain else []
    ids = table.text(population.id_name)
    columns = {population.id_name: ids} | {name: table.text(name) for name in names if name in table}
    numeric = not classes and table.is_mostly_numbers(variable)
    values = table.numbers(variable, allow_empty=True, ids=ids) if numeric else table.text(variable)
    return pd.DataFrame(columns | {variable: values})
