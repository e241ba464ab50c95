import { quoteName } from '../sql/quote.js';
import type { Definition } from '../sql/statement.js';
import { hasSyntax, type Token } from '../sql/tokens.js';
import { toBytes, type Bytes } from '../support/bytes.js';
import { applyEdits } from '../support/edits.js';
import { escapeRegExp } from '../support/words.js';
import type { RowEditor } from './row-edits.js';
import { renameTable, type Naming } from './table-names.js';

// These are sure to follow the prefix. Other names start with wp_ on every site, such as wp_page_for_privacy_policy.
const DERIVED_OPTIONS = 'user_roles';
const DERIVED_USER_KEYS = [
  'capabilities',
  'user_level',
  'user-settings',
  'user-settings-time',
  'dashboard_quick_press_last_post_id',
  'persisted_preferences',
  'media_library_mode',
  'autosave_draft_ids',
  'usersettings',
  'usersettingstime',
  'yoast_notifications',
  'elementor_connect_common_data',
  'elementor_enable_ai',
  'product_import_error_log',
  'woocommerce_product_import_mapping',
].join('|');

const DERIVED_USER_KEY = new RegExp(`^(?:\\d+_)?(?:${DERIVED_USER_KEYS})$`);

/** For a key of a user's meta, without its prefix. */
export const isDerivedUserKey = (name: Bytes): boolean => DERIVED_USER_KEY.test(name);

const BEFORE_A_TABLE = /^(?:TABLE|TABLES|VIEW|EXISTS|REFERENCES|FROM|JOIN|INTO|UPDATE)$/;

/** Gives an install another table prefix, or its tables another spelling. */
export class PrefixChange {
  private readonly tables: Set<string>;
  private readonly from: string;
  private readonly to: string;

  /** `known` are the source's tables, if they can be listed before they arrive. */
  constructor(
    private readonly naming: Naming & { keyPrefixes?: [from: string, to: string] },
    known: readonly string[],
  ) {
    [this.from, this.to] = naming.prefixes ?? ['', ''];
    this.tables = new Set(known);
  }

  renameTable(name: string): string {
    return renameTable(this.naming, name);
  }

  renameIn(text: Bytes, tokens: readonly Token[], definition: Definition | undefined): Bytes {
    if (definition?.type === 'TABLE' || definition?.type === 'VIEW') this.tables.add(definition.target.name);
    const edits = tokens.flatMap((token, index) => {
      if (token.kind !== 'name' && token.kind !== 'word') return [];
      const previous = tokens[index - (hasSyntax(tokens, index - 1, '.') ? 3 : 1)]?.syntax ?? '';
      const isTarget = token.end === definition?.target.end;
      // These names are unique in a database, which the two installs may share.
      const isBond = previous === 'CONSTRAINT' || (isTarget && definition.type === 'TRIGGER');
      const isTable =
        (BEFORE_A_TABLE.test(previous) && !hasSyntax(tokens, index + 1, '.')) ||
        (definition?.type !== 'TABLE' && this.tables.has(token.value));
      const name = isBond
        ? this.renameBond(token.value)
        : isTable
          ? this.renameTable(token.value)
          : token.value;
      return name === token.value ? [] : [{ ...token, text: quoteName(name) }];
    });
    return applyEdits(text, edits);
  }

  /** For the source's table of this name, if it has keys that follow the prefix. */
  findEditor(table: string, userOptions: ReadonlySet<Bytes> = new Set()): RowEditor | undefined {
    const bare = table.startsWith(this.from) ? table.slice(this.from.length) : '';
    if (/^(?:\d+_)?options$/.test(bare)) return this.createEditor('option_name', DERIVED_OPTIONS);
    return bare === 'usermeta' ? this.createEditor('meta_key', DERIVED_USER_KEYS, userOptions) : undefined;
  }

  private createEditor(column: string, endings: string, more?: ReadonlySet<Bytes>): RowEditor {
    const [from, to] = (this.naming.keyPrefixes ?? [this.from, this.to]).map(toBytes) as [Bytes, Bytes];
    const pattern = new RegExp(`^(${escapeRegExp(from)}|${escapeRegExp(to)})((?:\\d+_)?(?:${endings}))$`);
    return (read) => {
      const key = read(column) ?? '';
      if (key.startsWith(from) && more?.has(key.slice(from.length)))
        return { [column]: to + key.slice(from.length) };
      const [, prefix, rest] = pattern.exec(key) ?? [];
      // A key left from an earlier prefix would collide with the new one, so the two change places.
      return rest === undefined ? undefined : { [column]: (prefix === from ? to : from) + rest };
    };
  }

  private renameBond(name: string): string {
    const renamed = name.replace(new RegExp(`(?<=^|_)${escapeRegExp(this.from)}`), () => this.to);
    return renamed.length <= 64 ? renamed : name;
  }
}
