/** The last `limit` bytes of a stream, however long the stream grows. */
export class Tail {
  #chunks: Buffer[] = [];
  #size = 0;

  constructor(private readonly limit: number) {}

  add(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    while (this.#size - (this.#chunks[0]?.length ?? 0) >= this.limit) this.#size -= this.#chunks.shift()?.length ?? 0;
  }

  /** The text from the first whole line on, so that the cut splits no character and no secret. */
  text(): string {
    const whole = Buffer.concat(this.#chunks);
    if (whole.length < this.limit) return whole.toString();
    const text = whole.subarray(-this.limit).toString();
    return `…\n${text.slice(text.trimEnd().indexOf("\n") + 1)}`;
  }
}
