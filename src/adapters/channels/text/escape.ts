/** Cuts a text so that every second piece is a web address. */
export const WEB_ADDRESS = /(https?:\/\/[^\s<>[\]`|]*[^\s<>[\]`|.,:;"')*])/;

/** Puts an invisible break behind each @ that could start a mention. a@b.org, @types/node and links stay whole. */
export function withoutMentions(text: string): string {
  return text
    .split(WEB_ADDRESS)
    .map((piece, index) => (index % 2 ? piece : piece.replace(/(?<![\w.])@(?=\w)(?![\w.-]+\/\w)/g, "@\u200b")))
    .join("");
}

export function escapeForSlack(text: string): string {
  return withoutMentions(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** A backslash inside a link would become part of its address. */
export function escapeForDiscord(text: string): string {
  return text
    .split(WEB_ADDRESS)
    .map((piece, index) => (index % 2 ? piece : piece.replace(/[\\*_~`|[\]<>#]|^-/gm, "\\$&")))
    .join("");
}
