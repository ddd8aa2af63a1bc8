"""The subcommands. Each is a module of the same name here, imported only when it is called.

A module has a docstring, which is its help; `declare(parser)`, which adds its arguments; and
`execute(arguments)`, which returns the exit status. It imports heavy libraries inside `execute`.
`options` and `output` hold what the commands share, and `run.py` shows how to use them.
"""

COMMANDS = {
    "list": "List the bundled models and templates.",
    "edit": "Build a graph in the browser, and see it run as you type.",
    "new": "Start a graph of your own.",
    "check": "Check a graph, and summarise it.",
    "run": "Run a model, a few scenarios or a sweep.",
    "solve": "Find the value of a parameter that meets a goal.",
    "compare": "Compare a trial with a benchmark, and cost each fish gained.",
    "evaluate": "Score options on several measures, over replicates: a decision table.",
    "optimize": "Find the best values of parameters, under constraints.",
    "study": "Run one of a graph's saved studies.",
    "reproduce": "Compare models with their papers' tables.",
    "sensitivity": "Rank parameters by how much they move a result.",
    "matrix": "Derive the projection matrix, growth rate and elasticities.",
    "equilibrium": "Find the steady state, and say whether it is stable.",
    "viability": "Estimate the risk that a population falls below a threshold.",
    "fit": "Estimate parameters from observations, and forecast.",
    "sample": "Draw from the posterior of a state-space model.",
    "validate": "Test a fit on years that it has not seen.",
    "draw": "Draw a model's diagram.",
    "explain": "Show how one number was worked out, down to its parameters.",
    "ledger": "Account for every fish, by step, stage and cause.",
    "diff": "Show what changed between two graphs or scenarios, and what each change did.",
    "report": "Write one web page that runs the model.",
    "workbook": "Write a model as a spreadsheet of live formulas.",
    "schema": "Write the file that lets an editor complete a graph.",
    "help": "Explain an error code, or a command.",
}
