import t from "tap";
import { programWith } from "../../src/cli/program.ts";
import { EXAMPLES } from "../../src/cli/support/examples.ts";
import { commandKey } from "../../src/site/agents.ts";

const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];

t.test("each command's help has an example, and each example is a right call of its command", async (t) => {
  const called = new Set();
  for (const example of EXAMPLES) {
    const program = await programWith();
    for (const command of withDescendants(program))
      if (command.commands.length === 0) command.action(() => void called.add(command.helpInformation()));
    await t.resolves(program.parseAsync(commandKey.parse(example), { from: "user" }), example);
  }
  for (const command of withDescendants(await programWith()).slice(1)) {
    if (command.name() === "internal") continue;
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    t.match(help, /\nExamples?:\n {2}plenum /, command.name());
    if (command.commands.length === 0) t.ok(called.has(command.helpInformation()));
  }
});
