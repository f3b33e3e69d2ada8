import { readSync } from "node:fs";

const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

const chunk = Buffer.alloc(2 ** 16);

function addByte(crc: number, byte: number): number {
  return (crc << 8) ^ (TABLE[(crc >>> 24) ^ byte] as number);
}

/** What POSIX `cksum` prints for an open file, without a process for each file. */
export function cksum(file: number): { sum: number; size: number } {
  let [crc, size] = [0, 0];
  for (let count = readSync(file, chunk); count > 0; count = readSync(file, chunk)) {
    for (let index = 0; index < count; index++) crc = addByte(crc, chunk[index] as number);
    size += count;
  }
  for (let rest = size; rest > 0; rest = Math.floor(rest / 256)) crc = addByte(crc, rest % 256);
  return { sum: ~crc >>> 0, size };
}
