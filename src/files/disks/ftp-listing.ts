import {
  FTPError,
  parseList,
  type Client,
  type FileInfo,
  type FTPContext,
  type FTPResponse,
} from 'basic-ftp';
import type { Bytes } from '../../support/bytes.js';
import type { DiskEntry } from './disk.js';

interface Listing {
  entries: DiskEntry[];
  /** With those for `.` and `..`. */
  lines: number;
  /** The server's closing words. */
  reply: string;
}

const OWN_AND_PARENT = /^\S*\btype=[cp]dir;|^\S+; \.\.?$|^d.*? (?:\d\d?:\d\d|\d{4}) \.\.?$/i;

/** Lists the folder that one connection is in. */
export class FtpLister {
  /** Whether the server gives exact listings, in which some show a link as what it leads to. */
  readonly hasMlsd: boolean;
  private reply = '';
  private lines = 0;

  constructor(private readonly client: Client) {
    this.hasMlsd = client.availableListCommands.includes('MLSD');
    client.parseList = (text) => this.parse(text);
    // The library keeps the closing words of a listing to itself.
    const handle: FTPContext['handle'] = client.ftp.handle.bind(client.ftp);
    client.ftp.handle = async (...request) => {
      const response = (await handle(...request)) as FTPResponse;
      this.reply = response.message;
      return response;
    };
  }

  /** vsftpd and pure-ftpd close the listing of a folder that they cannot read as a success. */
  get couldNotRead(): boolean {
    return this.lines === 0 && /failed to open|can't open|permission denied/i.test(this.reply);
  }

  /** Undefined if the server gives only a part, however it is asked. */
  async listWhole({ showsLinks = false } = {}): Promise<DiskEntry[] | undefined> {
    const first = await this.ask(this.hasMlsd && !showsLinks ? 'MLSD' : 'LIST -a');
    if (!(await this.isCut(first))) return first.entries;
    // The limit holds for patterns too. But sorted listings from both ends reach twice as far.
    const whole = joinEnds((await this.ask('LIST -a')).entries, (await this.ask('LIST -ar')).entries);
    if (!whole) return undefined;
    for (const entry of first.entries) {
      const joined = whole.get(entry.name);
      if (!joined) return undefined;
      // The first listing may have exact times.
      if (joined.kind === entry.kind) whole.set(entry.name, entry);
    }
    return [...whole.values()];
  }

  /** pure-ftpd tells of a cut in words alone, in one of twenty languages. So its words are held against those for a short listing. */
  private async isCut({ lines, reply }: Listing): Promise<boolean> {
    if (/truncat/i.test(reply)) return true;
    const closing = findLastLine(reply).slice(3);
    if (lines < 2 || / matches total/.test(closing) || !closing.match(/\d+/g)?.includes(String(lines)))
      return false;
    const short = await this.ask('LIST -d .').catch((error: Error) =>
      error instanceof FTPError ? undefined : Promise.reject(error),
    );
    return short !== undefined && toWording(short.reply) !== toWording(reply);
  }

  private async ask(command: string): Promise<Listing> {
    // The library would try one command after another on any error, and the later ones hide dotfiles.
    this.client.availableListCommands = [command];
    const entries = (await this.client.list()).map(toEntry);
    return { entries, lines: this.lines, reply: this.reply };
  }

  /** The library passes over lines that it cannot read, and a file that is not listed would be deleted. */
  private parse(text: string): FileInfo[] {
    const lines = text.split(/\r?\n/).filter((line) => line.trim() && !/^total\b/i.test(line));
    const named = lines.filter((line) => !OWN_AND_PARENT.test(line));
    const files = parseList(named.join('\r\n'));
    if (files.length !== named.length || /[^\r\n]$/.test(text))
      throw new Error('the listing was cut short, or is in an unknown form');
    this.lines = lines.length;
    return files;
  }
}

/** Undefined unless the listing from the end reaches back into the one from the start. */
function joinEnds(fromStart: DiskEntry[], fromEnd: DiskEntry[]): Map<Bytes, DiskEntry> | undefined {
  const end = fromEnd.toReversed();
  const meeting = fromStart.findIndex(({ name }) => name === end[0]?.name);
  if (meeting === -1 || fromStart.slice(meeting).some(({ name }, index) => name !== end[index]?.name))
    return undefined;
  const all = [...fromStart.slice(0, meeting), ...end];
  const byName = new Map(all.map((entry) => [entry.name, entry]));
  // A server that ignores the order repeats itself.
  return byName.size === all.length ? byName : undefined;
}

const toWording = (reply: string): string => findLastLine(reply).replace(/[\d.]+/g, '');

const findLastLine = (reply: string): string =>
  reply
    .trim()
    .replace(/^[^]*\n/, '')
    .trim();

function toEntry(file: FileInfo): DiskEntry {
  const { name, size, permissions } = file;
  return {
    name,
    size,
    mode: permissions && permissions.user * 64 + permissions.group * 8 + permissions.world,
    kind: file.isDirectory ? 'folder' : file.isFile ? 'file' : 'link',
    modified: toSeconds(file.modifiedAt),
    listedDate: file.rawModifiedAt,
  };
}

export const toSeconds = (date: Date | undefined): number | undefined =>
  date && !Number.isNaN(date.getTime()) ? Math.floor(date.getTime() / 1000) : undefined;
