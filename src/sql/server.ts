/** What a server understands. */
export interface Dialect {
  isMariaDb: boolean;
  collations: ReadonlySet<string>;
  /** It reads a CHECK, and forgets it. */
  lacksChecks?: boolean;
  /** It takes JSON for LONGTEXT, with no CHECK to show it. */
  forgetsJson?: boolean;
  lacksInvisible?: boolean;
  /** It reads DESC in a key, and forgets it. */
  lacksDescent?: boolean;
  /** explicit_defaults_for_timestamp is off. */
  hasLegacyTimestamps?: boolean;
}
