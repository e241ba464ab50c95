import { cutDump, type DumpPart } from './dump-reader.js';

// How each program begins a dump, and what it writes only when it has finished.
const PRODUCERS = [
  {
    first: /^-- (?:MySQL|MariaDB) dump/,
    last: /^-- Dump completed/,
    ending: 'before the line "-- Dump completed"',
  },
  { first: /^-- wordmove dump/, last: /^-- Dump completed/, ending: 'before the line "-- Dump completed"' },
  {
    first: /^-- phpMyAdmin SQL Dump/,
    last: /^(?:COMMIT|\/\*!40101 SET COLLATION_CONNECTION=@OLD)/,
    ending: "before phpMyAdmin's closing lines",
  },
  {
    first: /^-- Adminer /,
    last: /^-- \d{4}-\d\d-\d\d \d\d:\d\d:\d\d/,
    ending: "before Adminer's closing date",
  },
];

/** A dump that was cut between two statements is valid SQL. This passes a dump on, and throws if its end is missing. */
export async function* requireWholeDump(
  batches: AsyncIterable<DumpPart[]>,
  isFromMysqldump = false,
): AsyncGenerator<DumpPart[]> {
  let producer = isFromMysqldump ? PRODUCERS[0] : undefined;
  let hasContent = false;
  let hasEnded = false;
  for await (const parts of batches) {
    for (const part of parts) {
      if (part.kind === 'statement' && part.ending === '' && !hasEnded)
        throw cutDump('in the middle of a statement');
      if (part.kind === 'filler' && !hasContent)
        producer ??= PRODUCERS.find(({ first }) => first.test(part.text));
      if (part.kind === 'rows' || (part.kind === 'statement' && /^CREATE/i.test(part.text)))
        [hasContent, hasEnded] = [true, false];
      else hasEnded ||= producer?.last.test(part.text) ?? false;
    }
    yield parts;
  }
  if (producer && !hasEnded) throw cutDump(producer.ending);
}
