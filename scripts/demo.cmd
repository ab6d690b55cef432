@echo off
rem Sets up, then takes the bundled capture of a faulty machine to pcapng and an HTML report.
setlocal
cd /d "%~dp0.."
if not exist .venv\Scripts\canwire.exe call scripts\setup.cmd
if not exist .venv\Scripts\canwire.exe exit /b 1
.venv\Scripts\canwire.exe analyze captures\machine.sr -o machine.pcapng --html machine.html
exit /b %ERRORLEVEL%
