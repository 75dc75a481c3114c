"""A contract for import-linter, whose wildcards cannot match a leading underscore. pyproject.toml loads it."""

from importlinter import Contract, ContractCheck, output


def _owner(module):
    """The package to which a private module belongs; None for a public one."""
    package, private, _ = module.partition("._")
    return package if private else None


class PrivateModules(Contract):
    """Only a package's own `__init__` and its own modules may import its underscore modules. A subpackage may not."""

    def check(self, graph, verbose):
        found = []
        for imported in sorted(graph.modules):
            if (package := _owner(imported)) is None:
                continue
            for importer in sorted(graph.find_modules_that_directly_import(imported)):
                is_public_module = not _owner(importer) and not graph.find_children(importer)
                home = importer.rpartition(".")[0] if is_public_module else _owner(importer) or importer
                if home != package:
                    found.append(f"{importer} -> {imported}")
        return ContractCheck(kept=not found, metadata={"imports": found})

    def render_broken_contract(self, check):
        for line in check.metadata["imports"]:
            output.print_error(line, bold=False)
