// Writes the schemas into the current folder, where the packages are installed.
const { writeFileSync } = require("node:fs");
const { createGenerator } = require(require.resolve("ts-json-schema-generator", { paths: ["."] }));

const raw = "node_modules/@grafana/schema/dist/types/raw";
const panel = (name, type) => [`${raw}/composable/${name}/panelcfg/x/types.gen.d.ts`, type];
const wanted = {
  dashboard: [`${raw}/dashboard/x/types.gen.d.ts`, "Dashboard"],
  "stat-options": panel("stat", "Options"),
  "table-options": panel("table", "Options"),
  "timeseries-options": panel("timeseries", "Options"),
  "timeseries-custom": panel("timeseries", "FieldConfig"),
};
for (const [name, [path, type]] of Object.entries(wanted)) {
  writeFileSync(`${name}.json`, JSON.stringify(createGenerator({ path, type, skipTypeCheck: true }).createSchema(type)));
}
