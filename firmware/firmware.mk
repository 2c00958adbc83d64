# The targets that need the cross compiler.
#   make firmware                  build/zburst.elf and build/zburst.bin
#   make firmware BAUD=115200      the same, at another speed than platformio.ini's
#   make firmware COMPILER=gcc     build/zburst-gcc.elf and .bin, by arm-none-eabi-gcc
COMPILER ?= zig
IMAGE := build/zburst$(if $(filter-out zig,$(COMPILER)),-$(COMPILER))

.PHONY: firmware bench

firmware: .venv/.test
	ZBURST_BAUD=$(BAUD) $(BIN)/python firmware/platformio/offline.py run --silent -e offline-$(COMPILER)
	@mkdir -p build
	cp .pio/build/offline-$(COMPILER)/firmware.elf $(IMAGE).elf
	cp .pio/build/offline-$(COMPILER)/firmware.bin $(IMAGE).bin

bench:: firmware
	$(BIN)/python -m hil.bench --elf $(IMAGE).elf
