import { isUtf8 } from 'node:buffer';

// What the bytes from 128 up stand for in the code pages 437, 850 and 1252.
const CODE_PAGES = [
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\xa0',
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\xad±‗¾¶§÷¸°¨·¹³²■\xa0',
  '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ\xa0¡¢£¤¥¦§¨©ª«¬\xad®¯°±²³´µ¶·¸¹º»¼½¾¿ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞßàáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ',
];

// Enough by itself, also among binary data. A drawing of boxes goes on with a line.
const SURELY_GARBLED =
  /[├┬][^\0-\x7f─│┬┐\xa0]|(?:[ΓÔ]Ç|[πÒ][üéâ])[^\0-\x7f]|(?:[╨╤╬╫╪ð][░▒▓┤╡╢╖╕╣╗╝╜╛┐ÇüéâäÁÂÀ©]){2}|Ã©|â€/;

/** Tells whether a text is UTF-8 that Windows has read through a code page. */
export class Garbling {
  private isSure = false;
  private runs = 0;
  private readonly pages = CODE_PAGES.map((letters) => ({ letters, fits: 0 }));

  /** A sound text has such runs only by chance, and a garbled one has few others. */
  get shows(): boolean {
    return this.isSure || this.pages.some(({ fits }) => fits > this.runs / 2);
  }

  read(text: string): void {
    this.isSure ||= SURELY_GARBLED.test(text);
    for (const [run] of text.matchAll(/[^\0-\x7f]+/g)) {
      this.runs++;
      for (const page of this.pages) if (run.length > 1 && leadsBackToUtf8(run, page.letters)) page.fits++;
    }
  }
}

function leadsBackToUtf8(run: string, letters: string): boolean {
  const bytes: number[] = [];
  for (const letter of run) {
    const index = letters.indexOf(letter);
    if (index === -1) return false;
    bytes.push(index + 128);
  }
  return isUtf8(Uint8Array.from(bytes));
}
