// Validates an AsyncAPI document, and prints each channel's field names in its newest version.
const { Parser, fromFile } = require("@asyncapi/parser");
const { AvroSchemaParser } = require("@asyncapi/avro-schema-parser");

const parser = new Parser();
parser.registerSchemaParser(AvroSchemaParser());

fromFile(parser, process.argv[2]).parse().then(({ document, diagnostics }) => {
  const errors = diagnostics.filter((found) => found.severity === 0).map((found) => found.message);
  const fields = {};
  for (const channel of document?.channels().all() ?? []) {
    fields[channel.address()] = Object.keys(channel.messages().all().at(-1).payload().properties());
  }
  console.log(JSON.stringify({ errors, fields }));
});
