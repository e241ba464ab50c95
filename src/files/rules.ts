import { Pattern, type Rule } from './patterns.js';

/** Reads a movefile's `exclude` as rsync reads `--exclude`: "+ " includes, and "!" forgets the rules before it. */
export function parseExcludes(lines: readonly string[]): Rule[] {
  return lines
    .slice(lines.lastIndexOf('!') + 1)
    .map((line) => ({ isInclude: line.startsWith('+ '), pattern: line.replace(/^[-+] /, '') }))
    .filter(({ pattern }) => pattern !== '');
}

/** The first rule that matches decides, as in rsync. */
export class RuleSet {
  private readonly compiled: { rule: Rule; pattern: Pattern }[];

  constructor(readonly rules: readonly Rule[]) {
    this.compiled = rules.map((rule) => ({ rule, pattern: new Pattern(rule.pattern) }));
  }

  /** The rule that excludes this one entry, whatever becomes of the folders above it. */
  findExclusion(path: string, isFolder: boolean): Rule | undefined {
    const rule = this.compiled.find(({ pattern }) => pattern.matches(path, isFolder))?.rule;
    return rule?.isInclude ? undefined : rule;
  }

  /** The rule that excludes a folder or one above it. */
  findFolderExclusion(folder: string): Rule | undefined {
    const names = folder.split('/');
    const folders = names.flatMap((name, index) =>
      name === '..' || name === '' ? [] : [names.slice(0, index + 1).join('/')],
    );
    return folders.map((path) => this.findExclusion(path, true)).find(Boolean);
  }

  /** The same rules for a mirror of one folder. Where the two sides call it differently, a rule holds under either name. */
  rebase(folders: readonly string[]): Rule[] {
    return this.compiled.flatMap(({ rule, pattern }) => {
      const patterns = folders.flatMap((folder) => (folder === '' ? [rule.pattern] : pattern.rebase(folder)));
      return [...new Set(patterns)].map((rebased) => ({ isInclude: rule.isInclude, pattern: rebased }));
    });
  }
}
