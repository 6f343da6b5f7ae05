"""A pymodbus TCP server: pymodbus_server.py PORT UNIT. Input register N holds 1000 + N, and every third input is on."""
import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusTcpServer

SIZE = 200


async def serve(port, unit):
    tables = ModbusSlaveContext(
        co=ModbusSequentialDataBlock(0, [False] * SIZE),
        di=ModbusSequentialDataBlock(0, [address % 3 == 0 for address in range(SIZE)]),
        hr=ModbusSequentialDataBlock(0, [0] * SIZE),
        ir=ModbusSequentialDataBlock(0, [1000 + address for address in range(SIZE)]),
        zero_mode=True,
    )
    context = ModbusServerContext({unit: tables}, single=False)
    server = ModbusTcpServer(context, address=("127.0.0.1", port), allow_reuse_address=True)
    serving = asyncio.create_task(server.serve_forever())
    await server.serving
    print("ready", flush=True)
    await serving


asyncio.run(serve(int(sys.argv[1]), int(sys.argv[2])))
