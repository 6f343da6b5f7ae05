// A libmodbus TCP server for one client at a time: libmodbus_server PORT
// Input register N holds 1000 + N, and every third input is on. libmodbus answers any unit id.
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIZE = 200 };

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;

    modbus_mapping_t *tables = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    for (int address = 0; address < SIZE; address++) {
        tables->tab_input_bits[address] = address % 3 == 0;
        tables->tab_input_registers[address] = 1000 + address;
    }

    modbus_t *server = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    int listener = modbus_tcp_listen(server, 4);
    if (listener < 0) {
        perror("libmodbus_server");
        return 1;
    }

    puts("ready");
    fflush(stdout);
    while (modbus_tcp_accept(server, &listener) >= 0) {
        uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
        for (int length; (length = modbus_receive(server, request)) > 0;)
            modbus_reply(server, request, length, tables);
        modbus_close(server);
    }

    return 1;
}
