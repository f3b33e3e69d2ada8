import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { mcpServer } from "../../../mcp/server.js";
import { type Invocation, workspaceOf } from "../../invocation.js";
import { workspaceToRead } from "../../passive-workspace.js";
import { hint } from "../../print.js";

export async function mcp(invocation: Invocation): Promise<void> {
  const { dir } = await workspaceOf(invocation);
  if (process.stdin.isTTY) hint("This waits for an MCP client on stdin. docs/mcp.md shows how to add it to one.");
  // A client that has left must not end a change halfway.
  process.stdout.on("error", () => undefined);
  await mcpServer(() => workspaceToRead({ dir })).connect(new StdioServerTransport());
}
