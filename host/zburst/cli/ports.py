"""List this computer's serial ports.

No port is opened, so no board is disturbed. To tell which is the board's, list them with its
adapter unplugged and again with it plugged in.
"""

from argparse import ArgumentParser, Namespace

from zburst.cli.output import add_json_option, print_json, tell


def add_arguments(parser: ArgumentParser) -> None:
    add_json_option(parser)


def run(options: Namespace) -> None:
    from zburst.link.serial_port import list_serial_ports, ports_found

    ports = list_serial_ports()
    if options.json:
        print_json({"ports": [port._asdict() for port in ports]})
    elif not ports:
        tell(ports_found())
    else:
        width = max(len(port.device) for port in ports)
        for port in ports:
            number = port.serial_number and f"serial number {port.serial_number}"
            details = ", ".join(filter(None, [port.description, number]))
            print(f"{port.device:<{width}}  {details}".rstrip())
