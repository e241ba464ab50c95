import { BaseCommand } from './base.js';
import { componentFlags, environmentFlag, jsonFlag, movefileFlags } from './flags.js';
import { readOptionalSelection } from './selection.js';

export class Doctor extends BaseCommand {
  static override summary = 'Check the movefile and its sites, and say how to fix what is wrong.';
  static override examples = ['wordmove doctor', 'wordmove doctor -e staging --themes --json'];
  static override flags = {
    ...componentFlags,
    environment: environmentFlag('Check local and just this remote.'),
    ...movefileFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Doctor);
    await this.perform(flags, async (controls) =>
      (await import('../workflows/doctor/doctor.js')).doctor(
        { ...flags, ...readOptionalSelection([], flags, 'check') },
        controls,
      ),
    );
  }
}
