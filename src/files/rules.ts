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
  private readonly patterns: Pattern[];

  constructor(readonly rules: readonly Rule[]) {
    this.patterns = rules.map(({ pattern }) => new Pattern(pattern));
  }

  /** The rule that excludes this one entry, whatever becomes of the folders above it. */
  findExclusion(path: string, isFolder: boolean): Rule | undefined {
    const rule = this.rules[this.patterns.findIndex((pattern) => pattern.matches(path, isFolder))];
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
    return this.rules.flatMap(({ isInclude, pattern }, index) => {
      const patterns = folders.flatMap((folder) =>
        folder === '' ? [pattern] : this.patterns[index]!.rebase(folder),
      );
      return [...new Set(patterns)].map((rebased) => ({ isInclude, pattern: rebased }));
    });
  }
}
